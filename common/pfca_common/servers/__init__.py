"""The two Redis servers: the broker, which workers reach too, and the store, which they do not."""
