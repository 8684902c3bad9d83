"""Short versions of `make chaos`."""

from contextlib import closing

from benchmarks.chaos import crowd, kills
from benchmarks.chaos.deployment import deployed
from benchmarks.chaos.ledger import Ledger
from curvewise.app.database import tables
from curvewise.app.database.connections import Database


def test_nothing_is_lost_doubled_or_torn_by_kills(tmp_path, database_url):
    assert kills.run(tmp_path, database_url, n_kills=6, n_workers=2) == []


def test_the_audit_notices_what_is_lost_or_left_behind(tmp_path):
    url = f"sqlite:///{tmp_path}/curvewise.db"
    with deployed(tmp_path, url, n_workers=1) as deployment:
        ledger = Ledger(deployment)
        for request in ledger.requests(0):
            request()
        with closing(Database(url)) as database, database.write() as connection:
            connection.execute(tables.evaluations.delete())
            connection.execute(tables.runs.delete())
            connection.execute(tables.datasets.delete().where(tables.datasets.c.id.in_(ledger.revisions)))
        faults = ledger.audit(url)
    (revision,), (evaluation,) = ledger.revisions, ledger.evaluations
    assert faults == [
        f"revision {revision} is lost",
        f"evaluation {evaluation} is lost",
        "1 runs were acknowledged, and 0 stored",
        "the results and their references are not those that were acknowledged",
        "the events of retrained are not those of its changes",
        "1 rows are left in curve_sets",
    ]


def test_a_crowd_gets_no_server_errors(tmp_path):
    assert crowd.run(tmp_path, f"sqlite:///{tmp_path}/curvewise.db", n_clients=32, n_workers=1, seconds=3) == []
