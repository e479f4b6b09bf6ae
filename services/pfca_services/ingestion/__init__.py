"""The front door: it takes tables over HTTP, and encodes and encrypts them."""
