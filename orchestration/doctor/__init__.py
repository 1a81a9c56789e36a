"""`bsli doctor`: trying all that a weekly run needs, in under a minute and without storing anything."""
