"""How unlike the training curves a curve is."""
