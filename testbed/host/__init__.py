"""The build environment: a Debian root, the ways to enter it, its stages, and the caches."""
