"""The psychophysical methods."""
