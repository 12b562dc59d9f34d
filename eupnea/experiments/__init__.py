"""Training runs, cross-validation over them, and the measuring of a model."""
