"""Systems, data sets, spells and the readers."""
