"""Sets up `.venv` in this checkout, then runs a task in it. Works on Windows, macOS and Linux, with only Python.

    python run.py demo
    python run.py serve --port 9000
    python run.py test tests/readers
    python run.py benchmark speed

Any other first word is a `curvewise` command too. `setup` only installs, with the tools for tests and linting.
"""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def main(task: str, *arguments: str) -> None:
    install(with_tools=task in ("setup", "test", "benchmark"))
    if task == "test":
        os.chdir(ROOT)
        # Compiling first keeps the test processes from each doing it at once.
        subprocess.run([PYTHON, "-c", "from curvewise import engine; engine.warm_up()"], check=True)
        hand_over("-m", "pytest", "-q", "-n", "2", *arguments)
    elif task == "benchmark":
        os.chdir(ROOT)
        hand_over("-m", ".".join(["benchmarks", *arguments[:1]]), *arguments[1:])
    elif task != "setup":
        hand_over("-P", "-m", "curvewise", task, *arguments)


def install(with_tools: bool) -> None:
    """Each stamp holds the pyproject.toml that it was installed from."""
    project = (ROOT / "pyproject.toml").read_bytes()
    stamps = [VENV / "installed", VENV / "installed-for-tests"][: 1 + with_tools]
    if Path(PYTHON).exists() and all(stamp.exists() and stamp.read_bytes() == project for stamp in stamps):
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr, flush=True)
    if not Path(PYTHON).exists():
        venv.create(VENV, symlinks=sys.platform != "win32")
    if subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        subprocess.run([PYTHON, "-m", "ensurepip"], stdout=subprocess.DEVNULL, check=True)
    wanted = ".[test,lint]" if with_tools else "."
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", wanted], cwd=ROOT, check=True)
    for stamp in stamps:
        stamp.write_bytes(project)


def hand_over(*arguments: str) -> None:
    """Become the environment's Python, so that signals reach it. Windows cannot, so there this waits for it."""
    if sys.platform != "win32":
        os.execv(PYTHON, [PYTHON, *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call([PYTHON, *arguments]))


if __name__ == "__main__":
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Curvewise needs Python {}.{} or later. This is {}.{}.".format(*OLDEST_PYTHON, *sys.version_info))
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except subprocess.CalledProcessError as error:
        sys.exit(f"This failed, for the reason above: {' '.join(error.cmd)}")
