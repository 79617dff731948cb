"""The `hops` design, which is in `experiment.py`."""
