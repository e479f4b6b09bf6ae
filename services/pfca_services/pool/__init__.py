"""What a pool has beside its broker and its workers: a folder, a TLS relay, and the keeper of its lease."""
