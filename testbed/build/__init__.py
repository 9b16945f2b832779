"""Turns sources into programs: compiling, the link step, and `testbed cc`."""
