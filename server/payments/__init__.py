"""Posting a study on a recruiter, setting its list beside ours, and paying each person once."""
