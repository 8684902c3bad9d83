import asyncio

import pytest

from curvewise.app.config import MIB
from curvewise.app.http.budget import CODE_BYTES, Budget, Claim, container_limits
from curvewise.engine import InputError


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/pod/own", {"pod/memory.max": "2000\n", "pod/own/memory.max": "max\n", "other/memory.max": "5\n"}),
        ("0::/", {"memory.max": "2000\n"}),
        ("3:cpu,cpuacct:/x\n2:memory:/docker/abc", {"memory/memory.limit_in_bytes": "2000\n"}),
    ],
)
def test_a_containers_limit_is_found(groups, files, tmp_path):
    for name, text in (files | {"groups": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert container_limits(tmp_path / "groups", tmp_path) == [2000]


def test_a_request_that_outgrows_its_estimate_ends_only_when_memory_runs_out():
    budget = Budget(100 * MIB)
    honest, growing = Claim(budget), Claim(budget)
    asyncio.run(honest.raise_to(25 * MIB))
    asyncio.run(growing.raise_to(5 * MIB))
    honest.note_use(40 * MIB)
    growing.note_use(60 * MIB + CODE_BYTES)
    honest.note_use(45 * MIB)
    for used, code in ((60, "busy"), (101, "too_large")):
        with pytest.raises(InputError) as refusal:
            growing.note_use(used * MIB + CODE_BYTES)
        assert refusal.value.code == code
