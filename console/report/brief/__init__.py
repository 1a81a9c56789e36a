"""The weekly brief: the one thing that leaves the building. It speaks for the reviewers, and has no method words."""
