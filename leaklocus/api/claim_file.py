"""Run a user's Python file, and collect the claims that it makes."""

import pkgutil
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType

from pipework.errors import InputError
from pipework.files import read_text
from proofs.claim import Claim, claims_in

_NEEDED = {
    *("leaklocus", "proofs", "numeric", "analytic", "structural", "pipework"),
    *("hypothesis", "mpmath", "networkx", "numpy", "pandas", "qdldl", "scipy", "sympy"),
}


def run_claim_file(path: Path) -> list[Claim]:
    """The claims at the file's top level. Raises InputError if it fails to run, or has none."""
    claims = claims_in(_run_as_module(path))
    if not claims:
        raise InputError(f"{path} has no claim. Assign one to a name, as in claim = Claim(...).")
    return claims


def _run_as_module(path: Path) -> ModuleType:
    source = read_text(path).content
    filename = str(path.resolve())
    folder = str(path.resolve().parent)
    module = ModuleType("claims_in_" + re.sub(r"[^0-9A-Za-z]", "_", path.stem))
    module.__file__ = filename
    sys.modules[module.__name__] = module  # dataclasses look their module up
    clashes = _clashing_files(path.resolve().parent)
    # First, as when Python runs a script, unless that would hide a module that is needed.
    place = len(sys.path) if clashes else 0
    sys.path.insert(place, folder)
    try:
        exec(compile(source, filename, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise _placed_in_file(error, path, filename, clashes) from None
    finally:
        _remove_from_path(folder)
    return module


def _clashing_files(folder: Path) -> dict[str, Path]:
    """By name, the folder's modules that are named like one of ours or a library's."""
    found = {}
    for module in pkgutil.iter_modules([str(folder)]):
        name = module.name
        file = folder / (name if module.ispkg else f"{name}.py")
        loaded = getattr(sys.modules.get(name), "__file__", None)
        is_that_one = loaded is not None and Path(loaded).resolve().is_relative_to(file)
        if (name in _NEEDED or name in sys.stdlib_module_names) and not is_that_one:
            found[name] = file
    return found


def _remove_from_path(folder: str) -> None:
    """The very entry that was added, since the folder may have been there already."""
    places = [place for place, entry in enumerate(sys.path) if entry is folder]
    if places:
        del sys.path[places[0]]


def _placed_in_file(
    error: BaseException, path: Path, filename: str, clashes: dict[str, Path]
) -> InputError:
    """The error with the last line of the user's file that led to it, and no traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    own_lines = [frame.lineno for frame in frames if frame.filename == filename]
    line = own_lines[-1] if own_lines else None
    reason = str(error)
    # A file that does not compile never ran, so it has no frame.
    if isinstance(error, SyntaxError) and not own_lines:
        line = error.lineno
        reason = error.msg
    if not isinstance(error, InputError):
        reason = f"{type(error).__name__}: {reason}"
    # An ImportError names the module, and an AttributeError holds it.
    module = error.name if isinstance(error, ImportError) else None
    if isinstance(error, AttributeError) and isinstance(error.obj, ModuleType):
        module = error.obj.__name__
    if module in clashes:
        reason += f". {clashes[module]} has the name of another module, which hides it. Rename it."
    place = f"{path}, line {line}" if line else str(path)
    return InputError(f"{place}: {reason}")
