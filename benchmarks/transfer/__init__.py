"""Carrying a model to another instrument with ten measurements."""
