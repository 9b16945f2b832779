"""Lets `python -m nightly` and `python -m nightly.image` find tools/nightly."""

import runpy

import tools.nightly

__path__ = tools.nightly.__path__

if __name__ == "__main__":
    runpy.run_module("tools.nightly", run_name="__main__")
