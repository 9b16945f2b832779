"""The MTSS testbed."""
