"""What the first two stages rest on: downloads, outages, suspect values, and which pathogens are monitored."""
