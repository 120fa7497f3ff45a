"""Finding the highest maximum, or saying why there is none."""
