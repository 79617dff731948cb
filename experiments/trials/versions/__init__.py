"""Comparing the trial tables of two versions of a study."""
