"""Arranging pictures in a square."""
