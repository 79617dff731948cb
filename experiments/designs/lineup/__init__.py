"""The `lineup` design, which is in `experiment.py`."""
