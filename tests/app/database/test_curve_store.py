"""Curves are stored once, and for exactly as long as something uses them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import sqlalchemy as sa

from curvewise.app.config import Config
from curvewise.app.database.curve_store import StoredCurves
from curvewise.app.database.tables import curve_sets, datasets
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.storage import delete_dataset, load_curves, save_dataset
from curvewise.app.http.errors import Problem
from curvewise.app.jobs import leases
from curvewise.app.jobs.service import retrain, submit
from curvewise.app.jobs.storage import cancel_job, delete_job
from curvewise.app.models.storage import delete_model, load_training_curves
from curvewise.engine import Quantities
from curvewise.readers import describe_curves
from tests.support.storage import CURVES, SETTINGS, count


def upload(connection):
    return save_dataset(connection, CURVES, describe_curves(CURVES), ()).id


def test_batches_and_quantities_are_kept():
    curves = replace(CURVES, batches=["may", 2] * 6, quantities={"": Quantities("Wavenumber", "cm⁻¹")})
    decoded = StoredCurves.of(curves).decode()
    assert (decoded.batches, decoded.quantities) == (curves.batches, curves.quantities)


def test_datasets_jobs_and_versions_share_one_copy_until_the_last_goes(database, run, fitted):
    dataset = run(upload)
    jobs = [submit(database, Config(), "m", SETTINGS, source) for source in (dataset, CURVES)]
    assert run(count, curve_sets) == 1
    run(delete_dataset, dataset)
    for job in jobs:
        assert run(leases.succeed, run(leases.claim, 60, 3), fitted)
        run(delete_job, job.id)
    run(delete_model, "m", 1)
    assert run(load_training_curves, "m").labels == CURVES.labels
    run(delete_model, "m")
    assert run(count, curve_sets) == 0


def test_a_job_that_gives_no_model_leaves_no_curves(database, run):
    run(cancel_job, submit(database, Config(), "m", SETTINGS, CURVES).id)
    assert run(count, curve_sets) == 0
    submit(database, Config(), "m", SETTINGS, CURVES)
    assert run(leases.fail, run(leases.claim, 60, 3), "code", "detail")
    assert run(count, curve_sets) == 0


def test_a_full_queue_keeps_nothing_of_a_revision(database, run, fitted):
    submit(database, Config(), "m", SETTINGS, CURVES)
    run(leases.succeed, run(leases.claim, 60, 3), fitted)
    submit(database, Config(), "waiting", SETTINGS, CURVES)
    with pytest.raises(Problem, match="queue"):
        retrain(database, Config(max_queued_jobs=1), "m", None, Revision(exclude=[1]))
    assert (run(count, datasets), run(count, curve_sets)) == (0, 1)


def test_uploads_and_deletions_of_the_same_curves_may_race(run):
    def churn(_):
        dataset = run(upload)
        assert len(run(load_curves, dataset)) == len(CURVES)
        run(delete_dataset, dataset)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(churn, range(40)))
    assert run(sa.Connection.scalar, sa.select(curve_sets.c.digest)) is None
