"""Fail unless every public name has a whole numpydoc docstring: python .ci/docstrings.py

numpydoc judges the sections. Two rules are added: a class documents each of its fields, and an
example imports all that it uses, so that it runs when pasted. pytest runs the examples.
"""

import ast
import builtins
import doctest
import inspect
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from numpydoc.docscrape import NumpyDocString, get_doc_object
from numpydoc.validate import Validator, validate

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.test_public_api import NAME_ONLY, import_paths, members

# numpydoc's codes. Types are left out of Parameters, since the signatures have them.
FORM = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06"}
PARAMETERS = {"PR01", "PR02", "PR03", "PR07", "PR10"}
RETURNS = {"RT01", "RT03", "YD01"}
EXAMPLES = {"EX01"}


class PublicValidator(Validator):
    """Private arguments need no description, and those behind `**assumptions` may have one."""

    def __init__(self, obj_name: str) -> None:
        super().__init__(get_doc_object(resolve_name(obj_name)))

    @property
    def signature_parameters(self) -> tuple[str, ...]:
        names = [name for name in super().signature_parameters if not name.startswith("_")]
        if "**assumptions" in names and "**assumptions" not in self.doc_all_parameters:
            names.remove("**assumptions")
            names += resolve_name("leaklocus.api.assumptions.Assumptions").__annotations__
        return tuple(names)


def numpydoc_faults(path: str, codes: set[str]) -> Iterator[str]:
    for code, message in validate(path, validator_cls=PublicValidator)["errors"]:
        if code in codes:
            yield f"{path}: {code} {message}"


def missing_imports(path: str, thing: Any) -> Iterator[str]:
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(thing) or "")
    defined = set(dir(builtins))
    used = set()
    for node in ast.walk(ast.parse("".join(example.source for example in examples))):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
        elif isinstance(node, ast.alias):
            defined.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.arg):
            defined.add(node.arg)
        elif isinstance(node, ast.FunctionDef | ast.ExceptHandler):
            defined.add(node.name)
    if used - defined:
        yield f"{path}: its example does not import {', '.join(sorted(used - defined))}"


def function_faults(path: str) -> Iterator[str]:
    yield from numpydoc_faults(path, FORM | PARAMETERS | RETURNS | EXAMPLES)
    yield from missing_imports(path, resolve_name(path))


def class_faults(path: str) -> Iterator[str]:
    kind = resolve_name(path)
    sections = NumpyDocString(inspect.getdoc(kind) or "")
    # A class that users receive, and do not build, has Attributes in place of Parameters.
    is_received = sections["Attributes"] and not sections["Parameters"]
    takes_arguments = not (is_received or issubclass(kind, Exception))
    yield from numpydoc_faults(path, FORM | EXAMPLES | (PARAMETERS if takes_arguments else set()))
    yield from missing_imports(path, kind)
    if path in NAME_ONLY:
        return

    entries = [entry for entry in sections["Parameters"] + sections["Attributes"] if entry.desc]
    described = {name.strip() for entry in entries for name in entry.name.split(",")}
    for name in sorted(set(members(kind))):
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, property | cached_property):
            if not member.__doc__:
                yield f"{path}.{name}: the property has no docstring"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            if name not in described:
                yield from function_faults(f"{path}.{name}")
        # `check_format` names a result's `formats`.
        elif name not in described and name != "formats":
            yield f"{path}.{name}: it is in neither Parameters nor Attributes"


def faults() -> Iterator[str]:
    for path in import_paths():
        thing = resolve_name(path)
        # The notation only passes these on, from sympy and from `analytic`.
        if path in NAME_ONLY and path.startswith("proofs.notation."):
            continue
        if inspect.isclass(thing):
            yield from class_faults(path)
        elif inspect.isroutine(thing):
            yield from function_faults(path)


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
