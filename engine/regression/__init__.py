"""What the three regression families share: a linear predictor ∫β(t)X(t)dt, averaged over the basis size."""
