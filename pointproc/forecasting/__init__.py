"""`Prediction`, and the distribution of a system's coming failures."""
