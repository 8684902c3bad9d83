"""How often `worse_than_validated` is raised, for simulated models whose error has risen and whose error has not."""

from collections.abc import Iterator

import numpy as np

from curvewise.reporting.monitoring import WINDOWS, Check, error_warnings

USUAL, RISEN = 0.03, 0.2
WEEKS = 52


def _is_raised(wrong: np.ndarray, looks: range) -> bool:
    """At any of the looks, each of which sees that many checked samples."""
    checks = [Check(each, 0.95) for each in wrong.tolist()]
    return any(error_warnings(checks[max(seen - max(WINDOWS), 0) : seen][::-1]) for seen in looks)


def detection(n_models: int, history: int, n_references: int, step: int, seed: int = 0) -> float:
    """The share that is warned of within `n_references` of the rise, looking after every `step` of them."""
    errors, random = np.repeat([USUAL, RISEN], [history, n_references]), np.random.default_rng(seed)
    looks = range(history + step, len(errors) + 1, step)
    return float(np.mean([_is_raised(random.random(len(errors)) < errors, looks) for _ in range(n_models)]))


def false_alarms(n_models: int, a_week: int, error: float = USUAL, seed: int = 0) -> float:
    """The share of unchanged models that is warned of at some weekly look in a year."""
    random, looks = np.random.default_rng(seed), range(a_week, WEEKS * a_week + 1, a_week)
    return float(np.mean([_is_raised(random.random(WEEKS * a_week) < error, looks) for _ in range(n_models)]))


def measure(n_models: int = 2000) -> Iterator[str]:
    yield "| Error rises to 20%, after | Warned at 60 references | Within 60, looking every 10 | Within 45, every 5 |"
    yield "| --- | ---: | ---: | ---: |"
    for history in (0, 500):
        shares = (detection(n_models, history, *plan) for plan in ((60, 60), (60, 10), (45, 5)))
        yield f"| {history} references at 3% | {' | '.join(f'{share:.1%}' for share in shares)} |"
    yield ""
    yield "| Unchanged, references a week | Warned in a year, at an error of 3% | At 5% |"
    yield "| --- | ---: | ---: |"
    for a_week in (1, 5, 20, 100):
        yield f"| {a_week} | {' | '.join(f'{false_alarms(n_models, a_week, e):.1%}' for e in (USUAL, 0.05))} |"
