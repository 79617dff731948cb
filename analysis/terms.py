"""Names in `estimates.csv` that a study file's check needs too. This module imports nothing slow."""

GENERAL = "_general"
"""The suffix of a model's name in the results for items in general, where there are few items."""
