"""The `kernel` decorator: Numba compilation, with a cache that cannot go stale.

Numba's own cache notices a change to a function's file, but not to the files of the functions that it calls.
So each kernel file is cached in a folder named after its source and that of everything it imports. The
folders live in the user's cache directory, which also serves installations that are read-only.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use. Division by zero gives inf or NaN, as in NumPy."""
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that its loops use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def cache_folder(source: Path) -> Path | None:
    """Where the kernels of one file are cached, or None when nowhere is writable."""
    root = _cache_root()
    return None if root is None else root / f"{source.stem}-{_fingerprint(source)}"


def _compiled(function: Function, **options: Any) -> Function:
    folder = cache_folder(Path(function.__code__.co_filename))
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_setting


@functools.cache
def _cache_root() -> Path | None:
    root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("stridestream")) / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@functools.cache
def _fingerprint(source: Path) -> str:
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    for dots, module in _RELATIVE_IMPORT.findall(text):
        imported = source.parents[len(dots) - 1] / (module.decode().replace(".", os.sep) + ".py")
        digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:12]
