"""For data without a model: the usual candidates, their average, and a predictor from it."""
