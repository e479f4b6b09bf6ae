"""The first service: it takes tables over HTTP, and encodes and encrypts them."""
