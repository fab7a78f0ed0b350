"""The result of `examples`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.base import Result
from pipework.builtin import EXAMPLES
from pipework.builtin_files import EXAMPLE_FILES, PREFIX
from pipework.phrases import listed


@dataclass(frozen=True, repr=False, eq=False)
class Examples(Result):
    """The built-in example files.

    Attributes
    ----------
    paths : dict of str to Path
        By name, each file's copy, or the original if none was made.
    folder : Path or None
        Where they were copied to.
    warnings : tuple of str
        Always empty.

    Examples
    --------
    >>> import leaklocus
    >>> leaklocus.examples().paths["town.inp"].is_file()
    True
    """

    paths: dict[str, Path]
    folder: Path | None
    warnings: tuple[str, ...] = ()

    def _payload(self) -> dict[str, Any]:
        files = [
            {"name": name, "path": str(path), "holds": EXAMPLE_FILES[name]}
            for name, path in self.paths.items()
        ]
        return {"networks": list(EXAMPLES), "files": files}

    def _table(self) -> Table:
        prefix = PREFIX if self.folder is None else ""
        rows = [[prefix + name, EXAMPLE_FILES[name]] for name in self.paths]
        return Table(["file", "holds"], rows)

    def _summary(self, full: bool) -> list[Block]:
        if self.folder is not None:
            return [Heading(f"The examples are in {self.folder}"), self._table()]
        return [
            Heading("Built-in examples"),
            f"The networks are {listed(list(EXAMPLES))}, and balance has four-zone. Give a file "
            "by its name below, or copy them all with: leaklocus examples FOLDER",
            self._table(),
        ]
