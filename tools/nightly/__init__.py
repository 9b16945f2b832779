"""`make image` and `make nightly`. See docs/ci.md.

`command` and `image` run on the host, and the rest in the image.
"""
