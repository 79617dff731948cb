"""Picking panels of a picture."""
