"""Lets `python -m conformance` find tools/conformance."""

import runpy

import tools.conformance

__path__ = tools.conformance.__path__

if __name__ == "__main__":
    runpy.run_module("tools.conformance", run_name="__main__")
