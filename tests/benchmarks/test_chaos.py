"""Short versions of `make chaos`."""

from benchmarks.chaos import crowd, kills


def test_nothing_is_lost_doubled_or_torn_by_kills(tmp_path, database_url):
    assert kills.run(tmp_path, database_url, n_kills=6, n_workers=2) == []


def test_a_crowd_gets_no_server_errors(tmp_path):
    assert crowd.run(tmp_path, f"sqlite:///{tmp_path}/curvewise.db", n_clients=32, n_workers=1, seconds=3) == []
