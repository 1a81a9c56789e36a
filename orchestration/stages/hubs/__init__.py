"""Writing the outlook into a forecast hub, by its rules."""
