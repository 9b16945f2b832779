"""Configured libtool builds keep a script that runs `python -m testbed.cc.plain_linker`."""

from testbed.build import cc

__path__ = cc.__path__
