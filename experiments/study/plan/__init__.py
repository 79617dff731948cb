"""The analysis plan of a study file: its keys, its check, and the report that follows it."""
