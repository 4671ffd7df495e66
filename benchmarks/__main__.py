import argparse
import importlib
import os
import platform
from pathlib import Path

NAMES = [
    "satisfiability",
    "refinement",
    "synthesis",
    "realizability",
    "crowds",
    "search",
    "planning",
    "faults",
    "deriving",
    "memory",
    "fret",
    "scaling",
    "monitoring",
    "recordings",
    "simulator",
    "rounds",
]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument(
        "--corpora", type=Path, default=Path(__file__).parents[2] / "shared/corpora"
    )
    parser.add_argument("--plots", type=Path, default=Path(__file__).parents[1] / "docs/images")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in options.names or NAMES:
        importlib.import_module(f"benchmarks.{name}").main(options)


if __name__ == "__main__":
    main()
