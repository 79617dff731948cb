"""Reading and writing study files, planning their runs, and simulating and analysing them."""
