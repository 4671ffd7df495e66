"""Importing the user's Python by MODULE:NAME or path.py:NAME, in the process that hosts it."""

from __future__ import annotations

import ast
import hashlib
import os
import sys
from collections.abc import Sequence
from importlib import import_module, machinery, util
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ltl.errors import InputError, brief, suggest

_ROOT = Path(__file__).resolve().parents[2]
_STANDARD = Path(os.__file__).parent
_OURS = ("agcontracts", "games", "ltl")
_NEEDED = ("games", "dd", "lark", "pysmt", "rich", "spot", "z3")  # by `import agcontracts`

_digests: dict[str, str] = {}


class _FromSource(machinery.SourceFileLoader):
    """Reads the user's files and not their .pyc, which misses an edit that keeps a file's size
    and second. It notes what it read, so that two processes can tell if they differ."""

    def get_code(self, fullname: str) -> CodeType | None:
        path = Path(self.path)
        is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        if is_installed or any(map(path.is_relative_to, [_STANDARD, *map(_ROOT.joinpath, _OURS)])):
            return super().get_code(fullname)
        source = self.get_data(self.path)
        _digests[fullname] = hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()
        return self.source_to_code(source, self.path)


def digests() -> dict[str, str]:
    """A hash for each module of the user's that has been imported."""
    return dict(_digests)


def load(module: str, name: str, folders: Sequence[str]) -> Any:
    """The object that the user named. A file or module is looked for in the `folders` first."""
    loaders = [
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_FromSource, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    ]
    sys.path_hooks.insert(0, machinery.FileFinder.path_hook(*loaders))
    sys.path_importer_cache.clear()
    try:
        found: Any = _imported(module, list(map(Path, folders)))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {brief(error, 200)}"
        raise InputError(f"cannot import `{module}`: {cause}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            raise InputError(f"`{module}` has no `{name}`{suggest(part, dir(found))}")
        found = getattr(found, part)
    return found


def _imported(module: str, folders: Sequence[Path]) -> ModuleType:
    if module.endswith(".py"):
        path = next((p for folder in folders if (p := folder / module).is_file()), None)
        if path is None:
            raise FileNotFoundError("there is no such file")
        home, parts = path.parent.resolve(), [path.stem]
        near = [home]
        while (home / "__init__.py").is_file() and all(map(str.isidentifier, [home.name, *parts])):
            home, parts = home.parent, [home.name, *parts]
    else:
        parts = module.split(".")
        home = next((folder for folder in folders if _source(folder, parts[0])), folders[0])
        near = [home]
    source = _source(home, parts[0])
    is_taken = source is not None and _means_another(parts[0], source)
    _search_first([*near, home], folders[0])
    while True:
        try:
            top = _by_location(parts[0], source, is_taken) if source else parts[0]
            return import_module(".".join([top, *parts[1:]]))
        except ImportError as error:
            # What a standard module lacks may be meant of a neighbour that has its name.
            meant = (error.name or "").partition(".")[0]
            if meant in _digests or meant not in sys.stdlib_module_names:
                raise
            if not (neighbour := _source(near[0], meant)):
                raise
            _executed(meant, neighbour)


def _source(folder: Path, name: str) -> Path | None:
    paths = folder / name / "__init__.py", folder / f"{name}.py"
    return next(filter(os.path.isfile, paths), None)


def _search_first(near: Sequence[Path], working: Path) -> None:
    """Put the user's folders after the standard library, and before all else."""
    hidden = [n for n in _NEEDED if any(f != _ROOT and _source(f, n) for f in near)]
    if hidden:  # ours are bound where they are used, and then give up their names
        import_module("agcontracts.api.models")
        for name in [name for name in sys.modules if name.partition(".")[0] in hidden]:
            del sys.modules[name]
    standard = [e for e in sys.path if Path(e).name in (_STANDARD.name, "lib-dynload", "DLLs")]
    sys.path[:] = dict.fromkeys([*standard, *map(str, near), *sys.path, str(working)])


def _means_another(name: str, source: Path) -> bool:
    """Whether `import name` must not find this file: the name is Python's or ours, or the file
    itself imports it, as a carla.py does that drives CARLA."""
    if name in sys.stdlib_module_names or name in ("agcontracts", "ltl"):
        return not source.is_relative_to(_ROOT / name)
    if source.stem == "__init__" or not name.isidentifier():
        return False
    imported = (
        alias.name if isinstance(node, ast.Import) else "." * node.level + (node.module or "")
        for node in ast.walk(ast.parse(source.read_bytes(), source))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    )
    other = util.find_spec(name) if any(x.partition(".")[0] == name for x in imported) else None
    return bool(other and other.origin != str(source) and import_module(name))


def _by_location(name: str, source: Path, is_taken: bool) -> str:
    """Import a top-level file or package, and give the name that it has."""
    if is_taken or name not in sys.modules:
        name = name.replace(".", "_") + "_" * is_taken
        _executed(name, source)
    return name


def _executed(name: str, source: Path) -> None:
    """A lone file, too, counts as a package, so that `from . import helper` finds a neighbour."""
    spec = machinery.ModuleSpec(name, _FromSource(name, str(source)), origin=str(source))
    spec.has_location, spec.submodule_search_locations = True, [str(source.parent)]
    sys.modules[name] = module = util.module_from_spec(spec)
    try:
        _FromSource(name, str(source)).exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
