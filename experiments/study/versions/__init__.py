"""Comparing two versions of a study: their blocks, their cells and their answer keys."""
