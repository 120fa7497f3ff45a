"""Types of failure: their codes and chances, and the parts of a `Competing` model."""
