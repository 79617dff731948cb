"""Geometry and drawing: numbers in, picture out. Internal: import `perceptlab` instead."""
