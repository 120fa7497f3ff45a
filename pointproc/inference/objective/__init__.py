"""What an estimator optimises, as a function of the parameters."""
