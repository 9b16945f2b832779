"""No-MMU Linux as a guest. guest.py is the way in."""
