"""Run a `testbed` command, then print the most memory that its own process held.

Usage: python tools/benchmarks/orchestrator_memory.py run field --input large --trace
"""

import resource
import sys

from testbed.cli import main

if __name__ == "__main__":
    try:
        main(prog_name="testbed")
    finally:
        kib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"Peak resident memory: {kib * 1024 / 1e6:.0f} MB", file=sys.stderr)
