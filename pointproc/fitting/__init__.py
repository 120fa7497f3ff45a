"""`Fit`, and how a maximum, its information, its draws and its refits are found."""
