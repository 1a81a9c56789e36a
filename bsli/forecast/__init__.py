"""The outlook: quantile forecasts of the next four weeks. It has no part in the call."""
