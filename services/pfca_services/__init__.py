"""The four services. None imports another: they meet only on the broker and in the store."""
