"""Options that a result prints for the next command."""

import shlex
from collections.abc import Sequence


def sensor_flags(flag: str, ids: Sequence[str]) -> str:
    """Ready to paste into a shell. An ID with a comma needs an option of its own.

    >>> print(sensor_flags("--pressure", ["13", "a,b", "<22>"]))
    --pressure '13,<22>' --pressure a,b
    """
    joined = ",".join(id for id in ids if "," not in id)
    texts = [joined, *(id for id in ids if "," in id)]
    return " ".join(f"{flag} {shlex.quote(text)}" for text in texts if text)
