"""`python -m conformance`."""

from tools.conformance.command import main

main()
