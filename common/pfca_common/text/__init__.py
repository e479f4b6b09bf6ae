"""Text for people: the parts of messages, and the escaping that keeps users' names plain text."""
