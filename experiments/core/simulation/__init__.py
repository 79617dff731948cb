"""What simulated participants need: assumed effects, and answers to questions."""
