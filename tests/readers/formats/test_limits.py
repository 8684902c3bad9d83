"""Small files that stand for huge ones are refused within 5 s of CPU time and 500 MB."""

import gzip
import json
import struct
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The caps are those of Linux")

JCAMP = b"##TITLE=a\n##FIRSTX=1\n##LASTX=2\n##XYDATA=(X++(Y..Y))\n"
SPARSE = b"@relation a\n" + b"".join(b"@attribute t%d real\n" % t for t in range(100_000)) + b"@data\n"
# A start, and a part that is repeated to make up so many megabytes.
BOMBS = {
    "JCAMP lines": (JCAMP, b"1 1\n", 250),
    "fewer JCAMP lines": (JCAMP, b"1 1\n", 12),
    "long JCAMP lines": (JCAMP, b"1" + b" 12" * 300_000 + b"\n", 250),
    "JCAMP comments": (JCAMP, b"$$\n", 10),
    "JCAMP fields": (b"##TITLE=a\n", b"##A=1\n", 20),
    "JCAMP blocks": (b"", JCAMP + b"1AS99999\n##END=\n", 1),
    "one .ts line": (b"@data\n", b"1,", 250),
    "a shorter .ts line": (b"@data\n", b"1,", 7),
    ".ts channels": (b"@data\n", b"1:", 7),
    ".ts values": (b"@data\n", b"1," * 99_999 + b"1\n", 250),
    ".ts lines": (b"@data\n", b"1\n", 3),
    "sparse ARFF": (SPARSE, b"{0 1}\n", 0.12),
    "XML tags": (b"<mzML>", b"<a/>", 50),
    "ChemStation steps": (b"\x0230".ljust(0x400, b"\0"), b"\x10\x01\0\1", 50),
    "R objects": (b"X\n" + struct.pack(">5i", 2, 0, 0, 19, 10**6), struct.pack(">2i", 14, 0), 9),
    "rows of a table": (b"", b"1\n", 41),
    "curves of a table": (b"label,1,2\n", b'"a,b",1,2\n\n', 40),
    "one ARFF line": (b"@relation a\n@attribute a real\n@data\n", b"12,", 7),
}
CAPPED = """
import json, resource, signal, sys, time
from pathlib import Path
from curvewise.engine import InputError
from curvewise.readers import FileOptions, read_file

in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 500_000_000,) * 2)
signal.signal(signal.SIGPROF, lambda *_: sys.exit("out of time"))
for path in Path(sys.argv[1]).iterdir():
    signal.setitimer(signal.ITIMER_PROF, 5)
    try:
        outcome = read_file(path.read_bytes(), "a.gz", FileOptions(), 2**28) and "read"
    except InputError as error:
        outcome = error.code
    except (MemoryError, SystemExit) as error:
        outcome = repr(error)
    print(json.dumps([path.name, [outcome, 5 - signal.setitimer(signal.ITIMER_PROF, 0)[0]]]))
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bombs")
    for name, (start, part, megabytes) in BOMBS.items():
        piece = part * -(-100_000 // len(part))
        Path(folder, name).write_bytes(gzip.compress(start) + gzip.compress(piece) * int(megabytes * 1e6 // len(piece)))
    output = subprocess.run([sys.executable, "-c", CAPPED, folder], capture_output=True, text=True, check=True).stdout
    print(output)
    return dict(map(json.loads, output.splitlines()))


@pytest.mark.parametrize("name", BOMBS)
def test_it_is_refused_under_the_caps(outcomes, name):
    allowed = ["unreadable_file"] if name == "one ARFF line" else ["limit_exceeded", "too_large"]
    assert outcomes[name][0] in allowed
