"""Boots finished programs in QEMU, and says how each task ended and what it cost.

Each of these words has one meaning here:

- A *run* is one boot. A contiguous piece of stack is a *segment*.
- The *guest* is the operating system in QEMU. guest.py says what is asked of it.
- An *image* is the files that QEMU loads for a run.
- A task's *slot* is its index in the workload, by which the guest and the plugin know it.
"""
