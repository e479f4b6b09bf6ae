"""What follows from a lattice: its bases of implications and rules, its rounded form, and an owner's extents."""
