"""What any design may use to make its trials: a table, practice, checks, sampling, orders and methods."""
