"""From a ``Fit`` to limits for future failure times."""
