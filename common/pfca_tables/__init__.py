"""From a file, frame or array to a context: reading, then scaling. Only the client and ingestion use this package."""
