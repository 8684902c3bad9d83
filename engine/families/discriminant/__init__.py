"""Bayesian discriminant analysis on functional principal components (Li and Ghosal, section 6)."""
