"""A release as a peer: its code from the history, started just as today's is."""

import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

from benchmarks.measuring import process

RELEASES = {"1.0.0": "e1befb9", "1.1.0": "48e7463"}
TODAY = Path(__file__).parents[1]
# Workers inherit the path, so they run the same code.
_MAIN = """
import runpy, sys
sys.path.insert(0, sys.argv.pop(1))
runpy.run_module("agcontracts", run_name="__main__")
"""


def fetch_release(folder, version="1.0.0"):
    commit = RELEASES[version]
    done = subprocess.run(["git", "-C", TODAY, "archive", commit], capture_output=True)
    if done.returncode:
        print(f"\ncommit {commit} is not in this copy, so release {version} is left out")
        return None
    with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    process("-m", "compileall", "-q", folder)
    return folder


def command_of(code, *words):
    """As `command`, with the code in this folder."""
    return process("-P", "-c", _MAIN, code, *words)
