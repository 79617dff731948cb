"""Reading a trial table, which has a row for each trial, and finding the files that it names."""
