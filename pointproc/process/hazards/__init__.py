"""The cumulative hazard and its inverse: numerically, and across changes."""
