"""Counts between inspections: their likelihood, exactly or with the hidden times integrated out, and those times."""
