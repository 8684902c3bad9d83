import asyncio
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from curvewise import engine
from curvewise.app.models.cache import Served
from curvewise.app.predictions.micro_batching import predict_in_micro_batch
from curvewise.reporting.options import PredictionOptions
from tests.support.curve_sets import on_grid, smooth_curves
from tests.support.jobs import NEW

VALUES, CODES = smooth_curves(15)


@pytest.fixture(scope="module")
def served():
    return Served("id", "waves", 1, engine.fit(on_grid(VALUES, labels=CODES), engine.Settings()), 0)


def at_once(served, requests):
    async def all_of_them():
        return await asyncio.gather(*(predict_in_micro_batch(served, *request) for request in requests))

    return asyncio.run(all_of_them())


def test_each_gets_the_answer_and_the_warnings_that_it_gets_alone(served):
    # Together these would be a batch that has drifted.
    singles = [on_grid([row + 100]) for row in VALUES] + [on_grid(VALUES[:1], covariates={"age": [3.0]})] * 3
    requests = [(curves, PredictionOptions(level=[0.8, 0.95][index % 2])) for index, curves in enumerate(singles)]
    for (curves, options), shared in zip(requests, at_once(served, requests), strict=True):
        np.testing.assert_equal(vars(shared), vars(engine.predict(served.model, curves, **options.arguments)))


def test_a_refusal_sends_each_on_alone(served):
    requests = [(on_grid(rows, None), PredictionOptions()) for rows in (VALUES[:1], VALUES[:1, :7])]
    assert at_once(served, requests) == [None, None]
    assert not served.micro_batches


def test_a_busy_server_gives_each_caller_their_own_answer(server, client, trained):
    bodies = [{"curves": [[value + 0.01 * step for value in NEW["curves"][step % 2]]]} for step in range(8)]
    bodies.append({"curves": [[1, 2]]})

    def ask(body):
        response = client.post("/v1/models/trained/predict", json=body)
        return response.status_code, response.json().get("predictions")

    alone = list(map(ask, bodies))
    with ThreadPoolExecutor(len(bodies)) as callers:
        assert list(callers.map(ask, bodies * 20)) == alone * 20
