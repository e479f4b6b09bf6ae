"""Measures pfca against its floor, the textbook method and plain miners."""

import os

# As in a worker. The idle threads of NumPy's library would spin, and count as processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
