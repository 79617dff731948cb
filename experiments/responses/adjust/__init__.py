"""Stepping through pictures with − and +."""
