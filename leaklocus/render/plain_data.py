"""Values as strict JSON holds them."""

import math
from typing import Any


def plain(value: Any) -> Any:
    """Arrays and tuples become lists, and what is not a finite number becomes None."""
    # A large result is a million of these, so they come first.
    if type(value) is str or value is None:
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
