"""From a ``Fit`` to a set of plausible parameters."""
