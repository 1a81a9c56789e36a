"""The outlook: quantiles and paths of the next four weeks, and the chance of an alert that follows from them."""
