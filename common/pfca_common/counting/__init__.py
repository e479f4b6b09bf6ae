"""The encrypted count: its plan, its slots, the messages to and from workers, and the check of their replies."""
