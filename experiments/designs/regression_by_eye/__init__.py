"""The `regression-by-eye` design, which is in `experiment.py`."""
