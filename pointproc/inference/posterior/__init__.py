"""Priors, and sampling a posterior."""
