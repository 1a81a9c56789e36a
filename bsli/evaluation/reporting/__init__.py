"""The benchmark's page and its plot."""
