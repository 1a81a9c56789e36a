"""Scores of what follows from the outlook: areas, chances and the peak."""
