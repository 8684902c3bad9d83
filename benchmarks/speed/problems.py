"""The posteriors that the samplers race on: J = 10 B-splines and an intercept, standardised, with prior scale 10."""

from dataclasses import dataclass

import numpy as np

from benchmarks.data import read_wide
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.regression.design import Design, Expansion, build_design
from curvewise.engine.regression.family import Regression
from curvewise.engine.samplers.target import Target
from curvewise.engine.settings import PriorSettings

SIZE, SCALE, CURVES_A_CLASS = 10, 10.0, 240
LINKS: dict[str, Regression] = {link.name: link for link in (LOGISTIC, ORDERED_PROBIT, UNORDERED_PROBIT)}


@dataclass(frozen=True)
class Problem:
    name: str
    data_set: str
    classes: tuple[str, ...] = ()


PROBLEMS = (
    Problem("overlapping", "phoneme_npfda", ("aa", "ao", "dcl")),
    Problem("separable", "phoneme_npfda", ("dcl", "iy", "sh")),
    Problem("15 classes", "swedish_leaf"),
    Problem("few curves", "beef"),
)


def posterior(problem: Problem, family: str) -> tuple[Design, Target]:
    training = read_wide(problem.data_set).train
    names = np.array(training.labels)
    rows = [np.flatnonzero(names == name)[:CURVES_A_CLASS] for name in problem.classes or np.unique(names)]
    values, labels = training.values[np.concatenate(rows)], np.repeat(np.arange(len(rows)), list(map(len, rows)))
    expansion = Expansion(Layout((ChannelGrid("", training.grid),)), "bspline", "trapezoid")
    design = build_design(expansion.scores(values - values.mean(axis=0), SIZE), SIZE, PriorSettings(), 0.0)
    return design, Target(LINKS[family], design.features, labels, len(rows), design.prior_sd(SCALE, SCALE))
