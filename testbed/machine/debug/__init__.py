"""Runs that a person drives: in gdb, in the guest's shell, or in a QEMU of their own."""
