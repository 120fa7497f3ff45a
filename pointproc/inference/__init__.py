"""`Fit`, and how an estimate and its uncertainty are found."""
