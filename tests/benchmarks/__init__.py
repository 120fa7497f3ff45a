"""Speed and memory, beside the peers. Run ``python -m tests.benchmarks [NAME ...]``."""
