"""Measures pfca against its floor, the textbook method and plain miners."""
