"""Reads users' files, frames and arrays as formal contexts, and writes contexts back. Reading starts in `reader.py`."""
