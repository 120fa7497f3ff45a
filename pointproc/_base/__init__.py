"""What every layer shares: errors, limits, array helpers and display."""
