"""Class probabilities for new curves, and scores for labelled ones."""
