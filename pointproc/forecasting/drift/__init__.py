"""A factor on the intensity that the whole fleet shares, and that moves along the calendar."""
