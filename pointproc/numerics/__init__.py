"""Arrays in, arrays out. Private: import public names from ``pointproc``."""
