"""How a model has done over time. It reads daily totals and the latest results, so its cost does not grow."""

from collections import Counter, defaultdict
from datetime import date, timedelta

import sqlalchemy as sa

from curvewise.app.database.tables import daily_counts, reference_labels, runs
from curvewise.app.models.storage import read_validation, serving_version
from curvewise.app.runs.schemas import Monitoring, Period, PeriodLength
from curvewise.app.runs.storage import COUNTS
from curvewise.engine import wilson_interval
from curvewise.reporting.monitoring import RECENT_SAMPLES, WINDOWS, Check, drift_warnings, error_warnings
from curvewise.reporting.scores import Caution

MOST_CHECKED_CURVES = 3 * max(WINDOWS)
"""Enough for the long window in triplicate, and for the short one with 30 replicates."""


def monitor(connection: sa.Connection, name: str, period: PeriodLength, version: int | None = None) -> Monitoring:
    serving = serving_version(connection, name)
    query = daily_counts.select().filter_by(name=name, **({"version": version} if version else {}))
    totals: dict[tuple[date, int], Counter[str]] = defaultdict(Counter)
    for row in connection.execute(query).mappings():
        totals[_start(row["day"], period), row["version"]].update({column: row[column] for column in COUNTS})
    periods = [_period(*key, counts) for key, counts in sorted(totals.items()) if counts.total() > 0]
    watched = version or serving
    return Monitoring(periods=periods, warnings=_warnings(connection, name, watched) if watched else [])


def _start(day: date, period: PeriodLength) -> date:
    return day - timedelta(days={"day": 0, "week": day.weekday(), "month": day.day - 1}[period])


def _period(start: date, version: int, counts: Counter[str]) -> Period:
    n_curves = counts["accepted"] + counts["uncertain"] + counts["unknown"]
    error = counts["n_wrong"] / counts["n_checked"] if counts["n_checked"] else None
    return Period(
        start=start,
        version=version,
        n_curves=n_curves,
        accepted=counts["accepted"] / n_curves,
        uncertain=counts["uncertain"] / n_curves,
        unknown=counts["unknown"] / n_curves,
        n_references=counts["n_references"],
        accepted_error=error,
        accepted_error_interval=None if error is None else wilson_interval(error, counts["n_checked"]),
    )


def _warnings(connection: sa.Connection, name: str, version: int) -> list[Caution]:
    latest = sa.select(runs.c.n_samples, runs.c.accepted, runs.c.uncertain, runs.c.unknown)
    latest = latest.filter_by(name=name, version=version).order_by(runs.c.serial.desc()).limit(RECENT_SAMPLES)
    shares = [(n_samples, counts[-1] / sum(counts)) for n_samples, *counts in connection.execute(latest)]
    validation = read_validation(connection, name, version)
    interval = validation and validation.verdicts and validation.verdicts.accepted_error_interval
    return drift_warnings(shares) + error_warnings(_checks(connection, name, version), interval[0] if interval else 0)


def _checks(connection: sa.Connection, name: str, version: int) -> list[Check]:
    """Newest first. Replicates are wrong together, so a sample counts once, and is wrong if half of them are."""
    kept = reference_labels.c
    query = sa.select(kept.run, kept.sample_key, runs.c.level, kept.wrong).join_from(reference_labels, runs)
    query = query.where(kept.name == name, kept.version == version, kept.wrong.is_not(None))
    samples = defaultdict(list)
    for *sample, wrong in connection.execute(query.order_by(kept.run.desc(), kept.place).limit(MOST_CHECKED_CURVES)):
        samples[tuple(sample)].append(wrong)
    return [Check(2 * sum(marks) >= len(marks), level) for (_, _, level), marks in samples.items()]
