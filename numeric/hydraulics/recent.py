"""A small memory for set-up that the next solve will probably need again."""

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

# Enough for the combinations of pumps on a usual day. Each entry grows with the network.
_CAPACITY = 64


class Recent(dict[Key, Value]):
    """A dictionary that forgets its oldest entry when it is full."""

    def __setitem__(self, key: Key, value: Value) -> None:
        if len(self) >= _CAPACITY:
            del self[next(iter(self))]
        super().__setitem__(key, value)
