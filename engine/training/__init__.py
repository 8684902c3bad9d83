"""From labelled curves to a model: checks, classes, folds, stacking and the fit."""
