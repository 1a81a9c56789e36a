"""Scores, baselines and the rolling-origin benchmark."""
