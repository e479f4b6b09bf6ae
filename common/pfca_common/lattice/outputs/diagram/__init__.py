"""The line diagram and the forest plot: where their parts go, what they are labelled with, and how they are drawn."""
