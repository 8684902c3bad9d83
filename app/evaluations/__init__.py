"""Scores on labelled curves that are kept with a version, as its external tests."""
