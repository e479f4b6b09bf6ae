"""What is stored or sent: versioned records, and files that are written whole or not at all."""
