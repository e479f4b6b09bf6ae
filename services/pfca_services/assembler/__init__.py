"""The last service: it turns intents into a lattice, with extents and edges."""
