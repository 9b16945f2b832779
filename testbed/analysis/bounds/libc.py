"""What the machine code of our libc does not show. Each fact is from uClibc-ng's source.

Pointers that reach a call as arguments, such as qsort's comparator, need no entry here.
"""

ARRAYS = {
    "__uClibc_main": ("__preinit_array", "__init_array"),
    "__uClibc_fini": ("__fini_array",),
}
"""Functions that call the pointers between the symbols NAME_start and NAME_end."""

STREAM_USERS = ("__stdio_READ", "__stdio_WRITE", "_stdio_term", "fclose", "fseeko64", "ftello64")
"""Their pointers are those of custom streams, all of which come from `STREAM_MAKER`."""
STREAM_MAKER = "fopencookie"
OWN_STREAMS = ("fmemopen", "open_memstream")
"""The libc's own callers of `STREAM_MAKER`."""

_READ, _WRITE, _SEEK = ("fmo_read",), ("fmo_write", "oms_write"), ("fmo_seek", "oms_seek")
TARGETS = {
    "exit": ("__exit_handler",),
    "_fpmaxtostr": ("_fp_out_narrow", "_fp_out_wide"),
    "__scan_getc": ("sc_getc",),
    "__stdio_READ": _READ,
    "__stdio_WRITE": _WRITE,
    "_stdio_term": ("fmo_close", "oms_close"),
    "fclose": ("fmo_close", "oms_close"),
    "fseeko64": _SEEK,
    "ftello64": _SEEK,
}
"""All that a function's pointers can hold; a program has only some of them."""

REGISTRARS = {
    "__cxa_atexit": ("__exit_handler", 0),
    "on_exit": ("__exit_handler", 0),
    "_pthread_cleanup_push_defer": ("_pthread_cleanup_pop_restore", 1),
}
"""Functions that keep an argument: who calls it later, and which argument it is."""

NEVER_CALLED = {("_exit", "abort"), ("abort", "abort")}
"""Calls that follow a system call which has ended the process."""

RECURSION = {"malloc": 2}
"""malloc tries again once, after it has emptied the fast bins."""

RAISES_SP = "__longjmp"
"""It sets sp to an earlier value, which takes no stack."""

RETURNS_TWICE = ("setjmp", "_setjmp", "__sigsetjmp", "vfork")

SIGNAL, SIGACTION = "signal", "sigaction"
INSTALL_NO_HANDLER = ("abort", "daemon", "signal", "siginterrupt", "sleep", "system", "__spawni")
"""They call one of those two, but only to ignore a signal or to put back what was there."""
SIGNAL_FRAME_BYTES = 896
"""The kernel's struct rt_sigframe, and its alignment."""

THREADS = ("pthread_initialize", "clone")
"""A program that has one of these runs code on further stacks, and in handlers of the libc's."""
