"""From a source's file to a stored snapshot."""
