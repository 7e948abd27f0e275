"""A cache of compiled kernels that cannot go stale.

Numba's own cache notices a change to a function's file, but not to the files of the functions that it calls.
So each kernel file is cached in a folder named after its source and that of everything it imports. The
folders live in the user's cache directory, which also serves installations that are read-only. Whenever
anything is compiled, those that have not been used for a fortnight are deleted.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numba
import platformdirs

_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
UNUSED_FOR_S = 14 * 24 * 3600


def has_cache() -> bool:
    return _cache_root() is not None


@contextlib.contextmanager
def own_cache() -> Iterator[None]:
    """For the functions that are given to Numba meanwhile."""
    users_setting = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{CacheLocator.__name__}"
    try:
        yield
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_setting


class CacheLocator:
    """Numba's protocol for where a function is cached."""

    def __init__(self, function: Callable[..., Any], source: Path) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, str(source)
        self._stamp = _fingerprint(source)
        self._folder = f"{_cache_root()}{os.sep}{source.parent.name}.{source.stem}-{self._stamp}"
        with contextlib.suppress(OSError):  # it has not been compiled yet
            os.utime(self._folder)

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function, Path(source))

    def ensure_cache_path(self) -> None:
        if not Path(self._folder).is_dir():
            _prune(Path(self._folder).parent)
        Path(self._folder).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


@functools.cache
def _cache_root() -> Path | None:
    """None when it cannot be written, and then every start compiles afresh."""
    root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("stridestream")) / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@functools.cache
def _prune(root: Path) -> None:
    for folder in root.iterdir():
        with contextlib.suppress(OSError):  # another process is pruning too
            if time.time() - folder.stat().st_mtime > UNUSED_FOR_S:
                shutil.rmtree(folder)


@functools.cache
def _fingerprint(source: Path) -> str:
    """Of a file and of all that it imports from its own package, however indirectly."""
    files, waiting = {source}, [source]
    while waiting:
        found = _read(waiting.pop())[1] - files
        files |= found
        waiting += found
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in files))).hexdigest()[:12]


@functools.cache
def _read(source: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the files that it imports. Parsing each in full would slow every start."""
    text, files = source.read_text(encoding="utf-8"), set()
    for dots, module, names in _RELATIVE_IMPORT.findall(text):
        base = source.parents[len(dots) - 1].joinpath(*module.split("."))
        if base.is_dir():
            files |= {base / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))}
        else:
            files.add(base.with_suffix(".py"))
    return hashlib.sha256(text.encode()).digest(), set(filter(Path.is_file, files))
