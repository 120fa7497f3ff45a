"""One script for each published table or study. Run as ``python -m tests.reproduce.NAME [--quick]``."""
