"""Disjoint sets. Those of scipy and networkx take longer to import than a balance takes to run."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)


class Partition(Generic[Item]):
    """Items in sets that can be joined. Indexing gives the leader of an item's set.

    >>> sets = Partition()
    >>> sets.join("a", "b"), sets.join("b", "a"), sets["a"] == sets["b"] != sets["c"]
    (True, False, True)
    """

    def __init__(self) -> None:
        self._above: dict[Item, Item] = {}

    def __getitem__(self, item: Item) -> Item:
        above = self._above
        while item in above:
            step = above[item]
            above[item] = item = above.get(step, step)  # halves the path for the next search
        return item

    def join(self, one: Item, other: Item) -> bool:
        """Join two items' sets, and say whether they were apart."""
        one, other = self[one], self[other]
        if one != other:
            self._above[other] = one
        return one != other
