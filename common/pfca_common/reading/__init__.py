"""Reads users' files, frames and arrays as formal contexts, and writes contexts back. It starts in `reader.py`."""
