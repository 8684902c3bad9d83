"""Gaussian-process regression on class indicators, which `kernel` and `shape` apply to several views of a curve."""
