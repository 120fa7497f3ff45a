"""A maintenance system's exports: orders with the site's own codes, and a list of equipment."""
