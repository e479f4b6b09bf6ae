"""The key holder: it issues tasks, decrypts and verifies their counts, and tests maximality."""
