"""How a model did on its training curves, each while it was held out."""

from curvewise.engine.model.model import Model
from curvewise.engine.validation.scoring import Scores, score


def validate(model: Model) -> Scores:
    return score(model.held_out, model.labels, model.held_out.argmax(axis=1))
