"""Reads linked programs: their instructions, frames, checks and bounds.

It runs no tool and imports only `model`, so it works on any operating system.
"""
