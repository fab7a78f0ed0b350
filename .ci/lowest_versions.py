"""Print pip constraints that hold each requirement in pyproject.toml at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)[^;]*?>=\s*(?P<version>[\w.]+)")


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    for requirement in project["dependencies"]:
        if not _LOWER_BOUND.match(requirement):
            sys.exit(f"{PYPROJECT.name}: give {requirement} a lower bound, with >=.")
    requirements = list(project["dependencies"])
    for extra in project["optional-dependencies"].values():
        requirements += extra
    for requirement in requirements:
        bound = _LOWER_BOUND.match(requirement)
        if bound:
            print(f"{bound['name']}=={bound['version']}")


if __name__ == "__main__":
    main()
