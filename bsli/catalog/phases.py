"""The four phases of an epidemic, and the three levels of its alert."""

PHASE_WORDS = {"baseline": "at baseline", "emerging": "emerging", "surge": "in surge", "declining": "declining"}
PHASES = tuple(PHASE_WORDS)
BASELINE, EMERGING, SURGE, DECLINING = range(len(PHASES))

ALERT_LEVELS = ("alert", "watch", "none")
ALERT_FROM = 0.5
