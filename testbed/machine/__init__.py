"""The emulated machine: QEMU, the gdb that drives it, and its console."""
