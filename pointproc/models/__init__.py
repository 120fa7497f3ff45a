"""The model interface, its likelihood and its simulation."""
