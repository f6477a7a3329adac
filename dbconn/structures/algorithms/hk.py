"""Henzinger and King's algorithm, with the levels numbered as by Iyer et al. (2.4), and their variant (8).

A search samples. If that fails and the cut proves sparse, the edges across it sink one level, away from
the dense part that hid them. Rebuilds float edges back up, on the schedule of a binary counter.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

from dbconn.structures.algorithms.base import Pair, ordered
from dbconn.structures.algorithms.euler_forest import non_tree_edges, sample_non_tree_edges
from dbconn.structures.algorithms.levels import Levels
from dbconn.structures.algorithms.treap import Node

SAMPLING = 16  # The paper's c.
SPARSENESS = SAMPLING // 2  # The paper's c'.


class Hk(Levels):
    def __init__(self, *, samples: int | None = None, variant: bool = False) -> None:
        """Draws `samples` edges a search: by default 16 log² n, or 16 log n ln w in the variant."""
        super().__init__(lift=variant)
        self.samples = samples
        self.variant = variant
        self.insertions = 0
        self.edges_on: defaultdict[int, set[Pair]] = defaultdict(set)

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        """Puts the edges on the level to which inserting them all would have floated them."""
        super().build(vertices, ())
        top = sum(1 for _ in edges).bit_length()
        for u, v in edges:
            self._add(u, v, top, tree=not self.connected(u, v))

    def insert(self, u: int, v: int) -> None:
        super().insert(u, v)
        self.insertions += 1
        carried = (self.insertions & -self.insertions).bit_length() - 1
        target = min(carried, 2 * self._log_n())
        for level in range(target):
            for edge in self.edges_on.pop(level, ()):
                self._move(*edge, target)

    def _find_replacement(self, small: Node, level: int) -> Pair | None:
        if not small.weight:
            return None
        drawn = sample_non_tree_edges(small, self._sample_count(small.weight), self.random)
        if found := self._first_leaving(small, level, drawn):
            return found
        crossing = self._all_leaving(small, level)
        if level > 0 and len(crossing) * SPARSENESS * 2 * self._log_n() <= small.weight:
            for edge in crossing:
                self._move(*edge, level - 1)
        return crossing[0] if crossing else None

    def _all_leaving(self, small: Node, level: int) -> list[Pair]:
        edges = list(non_tree_edges(small))
        if self.variant:  # Mark the near ends, instead of climbing from each far end.
            inside = {x for x, _ in edges}
            return [(x, y) for x, y in edges if y not in inside]
        return [(x, y) for x, y in edges if self.forests[level].root(y) is not small]

    def _sample_count(self, weight: int) -> int:
        if self.samples is not None:
            return self.samples
        return math.ceil(SAMPLING * self._log_n() * (math.log(weight) if self.variant else self._log_n()))

    def _log_n(self) -> int:
        return len(self.forests[0].vertices).bit_length()

    def _set_level(self, u: int, v: int, level: int) -> None:
        super()._set_level(u, v, level)
        self.edges_on[level].add(ordered(u, v))

    def _drop_level(self, u: int, v: int) -> int:
        level = super()._drop_level(u, v)
        self.edges_on[level].discard(ordered(u, v))
        return level
