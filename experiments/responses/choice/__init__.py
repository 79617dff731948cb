"""Choosing one option with a button or a key."""
