"""`Prediction`, and the law of a system's coming failures."""
