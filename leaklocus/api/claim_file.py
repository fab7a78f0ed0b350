"""Run a user's Python file, and collect the claims that it makes."""

import re
import sys
import traceback
from pathlib import Path
from types import ModuleType

from pipework.errors import InputError
from pipework.files import read_text
from proofs.claim import Claim, claims_in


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
    sys.path.insert(0, folder)  # as when Python runs a script
    try:
        exec(compile(source, filename, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise _placed_in_file(error, path, filename) from None
    finally:
        sys.path.remove(folder)
    return module


def _placed_in_file(error: BaseException, path: Path, filename: str) -> InputError:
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
    place = f"{path}, line {line}" if line else str(path)
    return InputError(f"{place}: {reason}")
