"""The `you-draw-it` design, which is in `experiment.py`."""
