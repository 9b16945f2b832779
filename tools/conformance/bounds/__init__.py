"""Checks static bounds against runs of programs that stock compilers built. See docs/stack.md."""
