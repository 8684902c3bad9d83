"""Compilation, vector arithmetic and special functions."""
