"""From a file, however it was saved, to columns of text that a stream's normaliser can cast."""
