"""Markov chains for the regression families."""
