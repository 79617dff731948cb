"""The kinds of stimulus file, one module each."""
