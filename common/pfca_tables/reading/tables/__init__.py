"""What the formats share: decoding text, and finding a table, its header and its names among cells."""
