"""Conceptual scaling: turns the columns of a many-valued table into yes/no attributes."""
