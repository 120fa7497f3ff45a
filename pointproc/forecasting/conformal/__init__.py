"""Correcting a model's limits by the data's own residuals."""
