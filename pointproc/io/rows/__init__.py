"""From a table's rows to each system's history."""
