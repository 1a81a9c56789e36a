"""Pathogens, streams, phases and places as plain data. It is free of torch, and every package may import it."""
