"""`python -m tools.conformance.bounds`."""

from tools.conformance.bounds.command import command

command()
