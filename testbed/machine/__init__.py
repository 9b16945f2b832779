"""One run of finished programs: the guest's image, QEMU, gdb, and the verdict."""
