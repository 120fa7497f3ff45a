"""`ParameterSet` and its shapes."""
