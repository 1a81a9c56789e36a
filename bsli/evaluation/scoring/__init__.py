"""From what each system did to its scores and their intervals."""
