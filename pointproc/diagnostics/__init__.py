"""Residuals, model checks and hypothesis tests."""
