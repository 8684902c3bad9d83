import pytest

from curvewise.readers.formats import isolation

GREEDY = """
import json, sys, time
json.load(sys.stdin)
held = [b"x" * 2**24 for _ in range(20)]
time.sleep(60)
"""


@pytest.mark.parametrize("has_system_limit", [True, False], ids=["as on Linux", "as on macOS and Windows"])
def test_a_program_that_takes_too_much_memory_is_stopped(has_system_limit, tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "BASE_MEMORY", 2**27)
    if not has_system_limit:
        monkeypatch.setattr(isolation, "_set_limits", lambda *_: None)
    (program := tmp_path / "greedy.py").write_text(GREEDY)
    with isolation.run_isolated(program, b"", ".bin", 1000) as outcome:
        assert outcome.is_too_large
