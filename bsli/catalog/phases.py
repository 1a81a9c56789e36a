"""The four phases of an epidemic."""

PHASE_WORDS = {"baseline": "at baseline", "emerging": "emerging", "surge": "in surge", "declining": "declining"}
PHASES = tuple(PHASE_WORDS)
BASELINE, EMERGING, SURGE, DECLINING = range(len(PHASES))
