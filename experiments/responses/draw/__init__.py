"""Drawing a line on a chart."""
