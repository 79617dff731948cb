"""The `gestalt-lineup` design, which is in `experiment.py`."""
