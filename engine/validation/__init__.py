"""How good a model is: its scores on held-out and on new labelled curves."""
