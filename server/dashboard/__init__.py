"""The researcher's pages, at /admin."""
