"""A model bound to data: its spells, hazards, memory, likelihood and simulation."""
