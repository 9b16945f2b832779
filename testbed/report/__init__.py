"""Presents results: as an HTML page, as tables in CSV, and as JUnit XML."""
