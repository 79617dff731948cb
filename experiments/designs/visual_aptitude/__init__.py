"""The `visual-aptitude` design, which is in `experiment.py`."""
