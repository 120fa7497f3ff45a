"""Histories as flat arrays."""
