"""Shortcuts. Each gives what the general route would, and leaves to it any case that it does not suit."""
