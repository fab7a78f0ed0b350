"""`examples`: list the built-in example files, or copy them out."""

import os
from pathlib import Path

from leaklocus.results.examples import Examples
from pipework.builtin_files import EXAMPLE_FILES, example_file
from pipework.errors import InputError
from pipework.files import FilePath, read_bytes, replacing
from pipework.phrases import listed


def examples(folder: FilePath | None = None) -> Examples:
    """List the built-in example files, or copy them into a folder.

    No copy is needed to use one: wherever a file is read, ``example:NAME`` stands for it.

    Parameters
    ----------
    folder
        Where to copy them. It is made if need be. No file in it is ever replaced.

    Returns
    -------
    Examples
        Each file's path, by its name.

    Raises
    ------
    InputError
        If the folder cannot be written, or has a different file of an example's name. In the
        second case nothing is copied.

    Examples
    --------
    >>> import leaklocus
    >>> leaklocus.examples().paths["town_sensors.csv"].read_text().split()[:2]
    ['kind,id', 'pressure,J83']
    """
    originals = {name: example_file(name) for name in EXAMPLE_FILES}
    if folder is None:
        return Examples(paths=originals, folder=None)

    folder = Path(folder)
    copies = {name: folder / name for name in originals}
    contents = {name: read_bytes(path) for name, path in originals.items()}
    present = [name for name, path in copies.items() if os.path.lexists(path)]
    different = [name for name in present if not _holds(copies[name], contents[name])]
    if different:
        raise InputError(
            f"{folder} has its own {listed(different)}, so nothing was copied. "
            "Choose another folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}).") from None
    for name, path in copies.items():
        if name not in present:
            with replacing(path) as scratch:
                scratch.write_bytes(contents[name])
    return Examples(paths=copies, folder=folder)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and read_bytes(path) == content
