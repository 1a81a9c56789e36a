"""What follows from the outlook's paths: rate changes, the peak, areas and triggers. No call depends on any of it."""
