"""Named keys, with the real commands and two real servers on one database."""

from contextlib import closing

import pytest
from typer.testing import CliRunner

from curvewise.app.database.connections import Database
from curvewise.app.database.tables import named_keys
from curvewise.cli import cli
from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.servers import wait_until


@pytest.fixture
def keys(database_url):
    def command(*arguments, code=0):
        result = CliRunner().invoke(cli, ["keys", *arguments], env={"CURVEWISE_DATABASE_URL": database_url})
        assert result.exit_code == code, result.output
        return result.stdout

    return command


def test_a_key_names_its_holder_and_holds_or_stops_everywhere_at_once(start_server, database_url, keys):
    first = start_server(database_url=database_url)
    second = start_server(database_url=database_url, worker=False, keep_runs_days=1e-5)

    def statuses(key):
        return [each.client.get("/v1/jobs", auth=("", key)).status_code for each in (first, second)]

    assert statuses("none") == [200, 200]
    (anna,) = keys("add", "Anna Öst").splitlines()
    assert (statuses("none"), statuses(anna)) == ([401, 401], [200, 200])
    (robot,) = keys("add", "robot", "--predict-only").splitlines()
    keys("add", "robot", code=1)
    keys("add", "two\nlines", code=1)

    first.client.auth = ("", anna)
    first.train("keyed", TRAINING, **QUICK)
    assert second.client.post("/v1/models/keyed/runs", json=NEW, auth=("", robot)).json()["by"] == "robot"
    assert statuses(robot) == [403, 403]
    wait_until(lambda: not first.client.get("/v1/models/keyed/runs").json()["items"])
    events = first.client.get("/v1/models/keyed/events").json()["items"]
    assert [(event["action"], event["by"]) for event in events] == [("run_deleted", None), ("trained", "Anna Öst")]

    keys("revoke", "Anna Öst")
    assert statuses(anna) == [401, 401]
    keys("revoke", "Anna Öst", code=1)
    keys("revoke", "robot")
    assert statuses(robot) == statuses("none") == [401, 401]
    with closing(Database(database_url)) as database, database.read() as connection:
        stored = str(connection.execute(named_keys.select()).all())
    everything = stored + (listed := keys("list")) + first.output + second.output
    assert ("predict only" in listed, anna in everything, robot in everything) == (True, False, False)
