"""Setting a number with a slider."""
