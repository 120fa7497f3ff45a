"""From numbers, durations and dates to each system's clock."""
