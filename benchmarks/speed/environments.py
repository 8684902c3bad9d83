"""The peers' own Python environments, and how a contender is confined to some of the cores."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

PEERS = Path(__file__).parent / "peers"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
_PROJECT = Path(__file__).resolve().parents[2]
_ROOT = Path(os.environ.get("CURVEWISE_PEERS", _PROJECT / ".venv-peers"))
_RELEASES = {
    "release": "856ce5202b7cfaaa3e51d85dcd486029db938ffe",
    "release-0.2.0": "5507426f4adaa9d94438bd2d80e81d814dd5c146",
}
_PACKAGES = {
    # With this environment's numerical libraries, so that only curvewise differs.
    **{
        release: [f"git+{_PROJECT.as_uri()}@{commit}", *(f"{n}=={version(n)}" for n in ("numpy", "scipy", "numba"))]
        for release, commit in _RELEASES.items()
    },
    "aeon": ["aeon==1.6.*", "torch==2.13.*"],
    "samplers": [
        *("numpyro==0.22.*", "nutpie[pymc]==0.16.*", "arviz<1"),
        # scikit-fda cannot be imported beside multimethod 2.1.
        *("scikit-fda==0.10.*", "multimethod==1.12", "scikit-learn==1.9.*"),
    ],
    "mlserver": ["mlserver==1.7.*", "mlserver-sklearn==1.7.*"],
}


def peer_python(name: str) -> Path:
    """The interpreter of a peer environment, which is installed on first use."""
    python, finished = _ROOT / name / "bin" / "python", _ROOT / name / "installed"
    if not finished.exists():
        subprocess.run([sys.executable, "-m", "venv", _ROOT / name], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_PACKAGES[name]], check=True)
        finished.touch()
    return python


def on_cores(count: int, first: int = 0) -> list[str]:
    """The start of a command that may use only `count` cores."""
    cores = sorted(os.sched_getaffinity(0))[first : first + count]
    return ["taskset", "-c", ",".join(map(str, cores))]
