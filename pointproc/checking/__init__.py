"""The checks of a model's contract, and the notes on what a result assumes."""
