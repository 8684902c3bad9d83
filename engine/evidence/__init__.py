"""Estimates of the marginal likelihood from a sampler's draws."""
