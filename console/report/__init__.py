"""A week as a reviewer reads it: the calls, what changed, the review queue, and the brief and CSV made from them."""
