"""A table in, estimates and a report out. Internal: import `perceptlab` instead."""
