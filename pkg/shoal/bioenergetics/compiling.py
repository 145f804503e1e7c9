"""Compiling with numba, with the cache in the user's folder and never beside the code."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

_numba: Any = numba  # its type stubs lack the configuration and some options
_COMPILED_FILES = ("budget.py", "kernel.py", "physiology.py")


def inner(function: Callable[..., Any]) -> Any:
    """For functions that only compiled code calls."""
    return _numba.njit(
        function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
    )


def entry(function: Callable[..., Any]) -> Any:
    """For the function that Python calls. It releases the GIL, so threads share the cores."""
    folder, users_choice = _cache_folder(), _numba.config.CACHE_DIR
    _numba.config.CACHE_DIR = folder or users_choice  # read once, when a function is decorated
    try:
        return _numba.njit(function, error_model="numpy", nogil=True, cache=folder is not None)
    finally:
        _numba.config.CACHE_DIR = users_choice


def _cache_folder() -> str | None:
    """None where nothing can be written: numba would then turn to the package's own folder."""
    # numba notices changes only in the entry's own file, so the folder is named for them all.
    code = b"".join(Path(__file__).with_name(name).read_bytes() for name in _COMPILED_FILES)
    root = _numba.config.CACHE_DIR or platformdirs.user_cache_path("shoal") / "numba"
    folder = Path(root, hashlib.sha256(code).hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)
