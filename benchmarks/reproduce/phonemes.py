"""Tables 2 to 5 and Figure 2. The paper does not name its three phonemes, so every triple is tried."""

import csv
import time
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.reproduce.study import PAPER_FAMILIES, REGRESSIONS, Study, each, mean_and_error, papers_error, table
from curvewise.engine import SOLE_CHANNEL, CurveSet, GridCurves, Model, draws

PHONEMES = ("aa", "ao", "dcl", "iy", "sh")
PUBLISHED = (9.84, 0.56, 5.56, 7.78, 5.00)
SHOWN = ("aa", "ao", "dcl")
"""The triple whose coefficients and trace are shown."""
TRACED_SIZES = (5, 7, 9, 11, 13, 15)


def errors(study: Study) -> str:
    triples = [SHOWN, PHONEMES[2:]] if study.quick else list(combinations(PHONEMES, 3))

    def scores(triple: tuple[str, ...]) -> list[tuple[float, float]]:
        (training, test), found = split(study, triple), []
        for family in PAPER_FAMILIES:
            began = time.thread_time()
            model = study.published(training, family, 0)
            found.append((time.thread_time() - began, 100 * papers_error(model, test)))
        return found

    seconds, error = np.array(each(scores, triples)).transpose(2, 0, 1)
    hard = np.array([{"aa", "ao"} <= set(triple) for triple in triples])
    rows = [
        ["The paper", *(f"{figure:.2f}" for figure in PUBLISHED)],
        [f"{np.sum(~hard)} triples without both aa and ao", *map(mean_and_error, error[~hard].T)],
        [f"{np.sum(hard)} triples with both", *map(mean_and_error, error[hard].T)],
        ["Longest fit, CPU seconds", *(f"{longest:.1f}" for longest in seconds.max(axis=0))],
    ]
    caption = "Test error in percent on phonemes with `preset: published`: mean ± standard error over the triples."
    return table(caption, ["", *(f"`{family}`" for family in PAPER_FAMILIES)], rows)


def coefficients(study: Study) -> str:
    training, _ = split(study, SHOWN)
    models = each(lambda family: study.published(training, family, 0), REGRESSIONS)
    return "\n".join(map(_coefficient_table, models))


def trace(study: Study) -> str:
    length = 300 if study.quick else 5000
    model = study.published(split(study, SHOWN)[0], "ordered_probit", 0, warmup=0, draws=length, keep_draws=True)
    figure, sizes = Figure(figsize=(9, 4), layout="constrained"), [s.size for s in model.members[0].sizes]
    for axes, size in zip(figure.subplots(2, 3).flat, (j for j in TRACED_SIZES if j in sizes), strict=False):
        axes.plot(draws(model, size=size)["cutpoints"][0, :, 1], linewidth=0.5)
        axes.set_title(f"J = {size}", fontsize=10)
    figure.supxlabel("Iteration")
    figure.supylabel("γ₂")
    figure.savefig(study.output / "cutpoint-trace.png", dpi=90)
    return f"![The cut-point γ₂ on {', '.join(SHOWN)}, from the first iteration](cutpoint-trace.png)\n"


def split(study: Study, triple: tuple[str, ...]) -> tuple[CurveSet, CurveSet]:
    """The first 240 training and 60 test curves of each phoneme."""
    path = study.data / "phoneme_npfda.csv"
    if not path.is_file():
        raise FileNotFoundError(f"there is no {path}; set CURVEWISE_TEST_DATA")
    with path.open(newline="") as file:
        _, *rows = csv.reader(file)

    def take(side: str, count: int) -> CurveSet:
        chosen = [row for label in triple for row in [r for r in rows if r[1:3] == [side, label]][:count]]
        values = np.array([row[3:] for row in chosen], float)
        return CurveSet({SOLE_CHANNEL: GridCurves(values)}, labels=[row[2] for row in chosen])

    return take("train", 240), take("test", 60)


def _coefficient_table(model: Model) -> str:
    [member] = model.members
    best, columns = max(member.sizes, key=lambda size: size.probability), {}
    for parameter in member.parameters:
        cell = f"{parameter.mean:.2f} ± {parameter.sd:.2f} ({parameter.mcse:.2f})"
        name, inside = parameter.name.rstrip("]").split("[")
        *label, index = inside.split(", ")
        columns[" ".join(["θ", *label]), index if name == "theta" else f"γ{index}"] = cell
    header, names = (list(dict.fromkeys(part)) for part in zip(*columns, strict=True))
    caption = (
        f"`{member.family}` on {', '.join(SHOWN)} at J = {best.size}, where P(J | Y) = {best.probability:.2f} and the "
        f"smallest effective sample size is {best.ess:.0f}: posterior mean ± sd (Monte Carlo error of the mean)."
    )
    return table(caption, ["j", *header], [[name, *(columns[column, name] for column in header)] for name in names])
