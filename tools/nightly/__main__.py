"""`python -m nightly`."""

from tools.nightly.command import main

main()
