"""`python -m conformance`."""

from conformance.command import main

main()
