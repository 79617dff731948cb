"""The built-in designs, a module or a folder each. None imports another: what two share is in `trials`."""
