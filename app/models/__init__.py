"""Fitted models and their versions."""
