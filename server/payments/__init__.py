"""Posting a study on a recruiter, comparing its submissions with our records, and paying people once."""
