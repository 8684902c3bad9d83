"""Regressions on a measured value, for classes that are cuts through it."""
