"""Finding derivations in Python files, by running them."""

import runpy
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from pathlib import Path

from lotka.errors import InputError
from lotka.verifier.chains.chain import Derivation


def shipped() -> Path:
    """The folder of the derivations that come with the package."""
    from lotka import derivations

    return Path(derivations.__file__).parent


def python_files(paths: Iterable[Path]) -> list[Path]:
    """These files, and those in these folders whose names start with neither _ nor a dot."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            inside = sorted(path.rglob("*.py"))
            found += [x for x in inside if not any(p[0] in "._" for p in x.relative_to(path).parts)]
        elif not path.is_file():
            raise InputError(f"There is no file or folder {path}.")
        elif path.suffix != ".py":
            raise InputError(f"{path} is not a Python file. Derivations are written in .py files.")
        else:
            found.append(path)
    return list(dict.fromkeys(found))


def derivations_in(path: Path) -> list[Derivation]:
    """Runs a file, and gives the derivations that it names, alone or in lists, sets and tables.

    What the file prints goes to standard error. It can import the files beside it.
    """
    sys.path.append(folder := str(path.parent.absolute()))
    loaded = set(sys.modules)
    try:
        with redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
        where = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{path}{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(folder)
        _forget([x for x in sys.modules if x.partition(".")[0] not in loaded], Path(folder))
    return list(_named(names.values(), seen=set()))


def _forget(modules: Iterable[str], folder: Path) -> None:
    """Unload those that came from a folder, so that another folder's namesakes are not skipped."""
    for name in modules:
        file = getattr(sys.modules[name], "__file__", None)
        top = folder / name.partition(".")[0]
        if file and (Path(file).is_relative_to(top) or Path(file) == top.with_suffix(".py")):
            del sys.modules[name]


def _named(values: Iterable[object], seen: set[int]) -> Iterator[Derivation]:
    for value in values:
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, Derivation):
            yield value
        elif isinstance(value, dict):
            yield from _named(value.values(), seen)
        elif isinstance(value, list | tuple | set | frozenset):
            yield from _named(value, seen)
