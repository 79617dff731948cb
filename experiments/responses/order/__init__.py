"""Putting items in order."""
