"""Where machine code is kept between runs. A cache that is damaged, full or read-only costs only a recompile.

Numba notices a change to a kernel's own file, but not to a kernel that it calls. So each module's code goes in a
folder named after its source and that of the kernels which it imports.
"""

import hashlib
import io
import os
import pickletools
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

_ENGINE = Path(__file__).parents[1]
_ENGINE_IMPORT = re.compile(rb"^from curvewise\.engine\.([\w.]+) import", re.MULTILINE)
_HOLDS_KERNELS = re.compile(rb"^(from|import) (numba|curvewise\.engine\.numerics\.compiler)\b", re.MULTILINE)
_LONGEST_NAME = 90
"""Of a file that Numba writes. Windows refuses a path of over 260 characters."""
_LEAST_FREE_BYTES = 2**25
_configuring = threading.Lock()


def njit_with_cache(function: F, options: dict[str, Any]) -> F:
    if _folder(Path(function.__code__.co_filename)) is None:
        return numba.njit(**options)(function)
    # The setting is the whole process's, and is read only here, so other users of Numba get theirs back.
    with _configuring:
        config: Any = numba.config
        theirs, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            config.CACHE_LOCATOR_CLASSES = theirs


def marker(name: str) -> Path | None:
    """A file whose presence is to say that some code has been compiled, or None if no code can be kept.

    Its name changes with any kernel, and with the Python or the processor, for which Numba compiles afresh.
    """
    folder = _folder(Path(__file__).with_name("compiler.py"))
    return folder and folder / f"{name}.{_edition()}"


@cache
def _edition() -> str:
    sources = sorted(source for source in _ENGINE.rglob("*.py") if _HOLDS_KERNELS.search(source.read_bytes()))
    facts = [*map(_fingerprint, sources), str(sys.implementation.cache_tag), binding.get_host_cpu_name()]
    return hashlib.sha256(" ".join(facts).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Locator:
    """The interface that Numba asks of the classes in NUMBA_CACHE_LOCATOR_CLASSES."""

    source: Path
    line: int

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "Locator":
        return cls(Path(source), function.__code__.co_firstlineno)

    def get_cache_path(self) -> str:
        return str(_folder(self.source))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return _fingerprint(self.source)

    def get_disambiguator(self) -> str:
        return str(self.line)


@cache
def _folder(source: Path) -> Path | None:
    """The first place for this module's code that can be written and holds nothing damaged."""
    passed_over: list[Path] = []
    for root in _roots():
        folder = root / _fingerprint(source)
        with suppress(OSError):
            _require_room(folder)
            # Numba only reads a cache that it can also write, so a read-only install's is copied.
            if not any(folder.iterdir()):
                for file in (file for other in passed_over for file in other.glob("*.*")):
                    with suppress(OSError):
                        shutil.copyfile(file, folder / file.name)
            for file in folder.glob("*.nb[ic]"):
                if not _is_whole(file):
                    file.unlink(missing_ok=True)
            return folder
        passed_over.append(folder)
    return None


def _roots() -> Iterator[Path]:
    yield Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parent / "__pycache__")
    yield user_cache_path("curvewise", appauthor=False)


def _require_room(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.NamedTemporaryFile(dir=folder, prefix="x" * _LONGEST_NAME).close()
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise OSError("the disk is nearly full")


def _is_whole(file: Path) -> bool:
    """An index is two pickles and a data file one. They are only scanned, never run."""
    try:
        stream = io.BytesIO(file.read_bytes())
        for _ in range(2 if file.suffix == ".nbi" else 1):
            for _ in pickletools.genops(stream):
                pass
    except (OSError, ValueError, MemoryError, OverflowError):
        return False
    return not stream.read(1)


@cache
def _fingerprint(source: Path) -> str:
    # Line endings depend on how the project was checked out.
    text = source.read_bytes().replace(b"\r\n", b"\n")
    # Cached code imports its module by name, so a module that has moved needs a folder of its own.
    place = source.relative_to(_ENGINE).as_posix() if source.is_relative_to(_ENGINE) else source.name
    digest = hashlib.sha256(f"{numba.__version__} {place} ".encode() + text)
    for module in _ENGINE_IMPORT.findall(text):
        imported = _ENGINE.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.is_file() and imported != Path(__file__) and _HOLDS_KERNELS.search(imported.read_bytes()):
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:12]
