"""The finders, which find the closed sets in counts, whoever has done the counting."""
