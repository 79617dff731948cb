"""Maintaining an installation: backups, upgrades, checks, rescoring, and erasing people and studies."""
