"""Tidy tables out of the database."""
