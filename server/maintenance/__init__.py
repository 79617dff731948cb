"""Looking after an installation: backups, and erasing people."""
