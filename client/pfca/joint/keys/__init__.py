"""Owners who hold their own keys. By rows, nobody can then learn more than the sum of the honest owners' counts.

The masks are those of Bonawitz and others (2017), without their recovery of owners who drop out. `party.py` has the
protocol, and docs/explanation/security.md what it does not protect.
"""
