"""Saving and loading fits. Private: import ``save_fit`` and ``load_fit`` from ``pointproc``."""
