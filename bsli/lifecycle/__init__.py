"""A deployable model: how it is calibrated, promoted and stored."""
