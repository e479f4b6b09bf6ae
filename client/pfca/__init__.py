"""Formal concept analysis on encrypted data."""
