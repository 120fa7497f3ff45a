"""The simulator, and what it records for systems and for bootstrap replicates."""
