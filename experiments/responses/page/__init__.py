"""Answering within a researcher's own page."""
