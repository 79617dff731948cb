"""The `proportions` design, which is in `experiment.py`."""
