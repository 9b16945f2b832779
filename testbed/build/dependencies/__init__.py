"""Which files a compilation or a link depends on, so that no cache serves old code."""
