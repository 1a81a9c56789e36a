"""The stages of the outlook. None of them may stop the calls."""
