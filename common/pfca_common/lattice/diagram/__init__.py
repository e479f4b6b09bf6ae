"""The line diagram: where its nodes go, what they are labelled with, and how they are drawn."""
