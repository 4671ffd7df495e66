"""What it takes to import Spot, and how to get it on this platform."""

from __future__ import annotations

import contextlib
import os
import platform
import sys
from collections.abc import Iterator
from importlib import util

_CONDA = "`conda install -c conda-forge spot`"


@contextlib.contextmanager
def importing_spot() -> Iterator[None]:
    """Let `spottl` find its own `buddy`, and not the one that conda's Spot leaves beside it. Then
    undo what it does to the search paths, which a system under test would inherit."""
    path, libraries = list(sys.path), os.environ.get("LD_LIBRARY_PATH")
    with contextlib.suppress(ImportError, ValueError):
        spec = util.find_spec("spot")
        folders = (spec.submodule_search_locations or ()) if spec else ()
        sys.path[:0] = [f for f in folders if os.path.isfile(os.path.join(f, "buddy.py"))]
    try:
        yield
    finally:
        sys.path[:] = path
        os.environ.pop("LD_LIBRARY_PATH", None)
        if libraries is not None:
            os.environ["LD_LIBRARY_PATH"] = libraries


def advice() -> str:
    if sys.platform == "win32":
        return "it has no build for Windows, so install agcontracts in WSL"
    has_wheel = (sys.platform, platform.machine()) == ("linux", "x86_64")
    if has_wheel and sys.version_info < (3, 14):
        return f"get it with `pip install --force-reinstall spottl`, or in conda with {_CONDA}"
    older = ", or use Python 3.13, for which pip has it" * has_wheel
    return f"get it in a conda environment with {_CONDA}{older}"
