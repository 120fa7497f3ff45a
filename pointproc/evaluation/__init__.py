"""Scores, cross-validation and simulation studies."""
