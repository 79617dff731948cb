"""Questionnaires: `form`, which the researcher writes, and the ready-made `demographics`."""
