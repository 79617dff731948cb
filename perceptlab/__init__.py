"""perceptlab."""
