"""`python -m nightly`."""

from nightly.command import main

main()
