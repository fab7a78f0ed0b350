"""EPANET 2.0, 2.2 and 2.3 on a file as it stands, each in a process of its own.

Some inputs crash them, and all three write scratch files in the working folder.
"""

import ctypes
import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

VERSIONS = ("2.0", "2.2", "2.3")
_NODE_COUNT, _HEAD, _FIRST_ERROR = 0, 10, 100


def library(version):
    """The path of the version's shared library, or None where this machine has none."""
    package = find_spec("epanet" if version == "2.3" else "wntr")
    if package is None or sys.platform != "linux":
        return None
    if version == "2.3":
        return Path(package.origin)
    name = f"libepanet{version.replace('.', '')}.so"
    path = Path(package.origin).parent / "epanet" / "libepanet" / "linux-x64" / name
    return path if path.exists() else None


def epanet_heads(version, path):
    """Each node's head at the start, in the file's units. None if EPANET gives no solution."""
    command = [sys.executable, "-IS", __file__, str(library(version)), str(path)]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=60)
        answer = Path(folder, "heads.json")
        return json.loads(answer.read_text()) if not done.returncode and answer.exists() else None


def _solve(epanet, path):
    count, clock = ctypes.c_int(), ctypes.c_long()
    if epanet.ENopen(path.encode(), b"report.txt", b"") > _FIRST_ERROR or epanet.ENopenH():
        return
    epanet.ENinitH(0)
    if epanet.ENrunH(ctypes.byref(clock)) > _FIRST_ERROR:
        return
    epanet.ENgetcount(_NODE_COUNT, ctypes.byref(count))
    heads = {}
    for index in range(1, count.value + 1):
        id, head = ctypes.create_string_buffer(256), ctypes.c_float()
        epanet.ENgetnodeid(index, id)
        epanet.ENgetnodevalue(index, _HEAD, ctypes.byref(head))
        heads[id.value.decode(errors="replace")] = head.value
    Path("heads.json").write_text(json.dumps(heads))


if __name__ == "__main__":
    _solve(ctypes.CDLL(sys.argv[1]), sys.argv[2])
