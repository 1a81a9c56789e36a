"""The two ways of choosing the next query."""
