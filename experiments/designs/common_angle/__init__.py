"""The `common-angle` design, which is in `experiment.py`."""
