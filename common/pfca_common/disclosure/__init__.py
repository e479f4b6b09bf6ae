"""Disclosure control: the two options that keep small counts out of a result."""
