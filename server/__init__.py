"""The Flask app, the database, recruiters and export. Internal: import `perceptlab` instead."""
