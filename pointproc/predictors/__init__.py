"""From raw data to a ``Prediction``."""
