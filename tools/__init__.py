"""What works only in a checkout. An installed testbed has none of it."""
