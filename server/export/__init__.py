"""Exporting a study's data from the database as tidy tables."""
