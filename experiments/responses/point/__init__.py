"""Pointing at places on a chart."""
