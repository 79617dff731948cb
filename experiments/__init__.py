"""The study file, the Experiment interface and one module a design. Internal: import `perceptlab`."""
