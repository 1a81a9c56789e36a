"""From the streams to episodes, their labels, and the evidence that each offers."""
