"""Gaussian-process regression, which `kernel`, `shape`, `shapelet` and `spectrum` apply to their features."""
