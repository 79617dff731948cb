"""Counterbalanced orders and lists."""
