"""From evidence to beliefs: the text encoder, the posterior, and their training."""
