"""The flags that users give the compiler and the linker, in `testbed cc` and in manifests.

`gcc` and `linker` read command lines, `rules` says what becomes of the flags that a task cannot
have, and `manifest` applies them to a task's `cflags` and `libs`.
"""
