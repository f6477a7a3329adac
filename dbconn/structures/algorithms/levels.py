"""Edges on levels, shared by HDT and HK (Iyer et al., 2.2).

Forest i spans the edges of level i and above, and is part of forest i - 1. So an edge's replacement lies
on its own level or below.
"""

from abc import abstractmethod
from collections.abc import Iterable
from random import Random

from dbconn.structures.algorithms.base import Algorithm, Pair, ordered
from dbconn.structures.algorithms.euler_forest import EulerForest
from dbconn.structures.algorithms.pointers import mean_depth
from dbconn.structures.algorithms.treap import Node


class Levels(Algorithm):
    def __init__(self, *, lift: bool = False) -> None:
        self.random = Random(0)
        self.forests = [EulerForest(self.random, lift=lift)]
        self.level: dict[Pair, int] = {}

    def add_vertex(self) -> None:
        self.forests[0].node(len(self.forests[0].vertices))

    def connected(self, u: int, v: int) -> bool:
        return self.forests[0].root(u) is self.forests[0].root(v)

    def insert(self, u: int, v: int) -> None:
        self._add(u, v, 0, tree=not self.connected(u, v))

    def delete(self, u: int, v: int) -> None:
        if (u, v) not in self.forests[0].arcs:
            self._remove_non_tree(u, v)
            return
        top = self._drop_level(u, v)
        for forest in self.forests[: top + 1]:
            forest.cut(u, v)
        for level in range(top, -1, -1):
            forest = self.forests[level]
            small = min(forest.root(u), forest.root(v), key=lambda tree: tree.size)
            if replacement := self._find_replacement(small, level):
                self._add(*replacement, self._remove_non_tree(*replacement), tree=True)
                return

    def average_depth(self) -> float:
        return mean_depth(self.forests[0].vertices.values())

    @abstractmethod
    def _find_replacement(self, small: Node, level: int) -> Pair | None:
        """A non-tree edge of this level that leaves the smaller tree. The search may move edges."""

    def _first_leaving(self, tree: Node, level: int, edges: Iterable[Pair]) -> Pair | None:
        return next(((x, y) for x, y in edges if self.forests[level].root(y) is not tree), None)

    def _set_level(self, u: int, v: int, level: int) -> None:
        while len(self.forests) <= level:
            self.forests.append(EulerForest(self.random, lift=self.forests[0].lift))
        self.level[ordered(u, v)] = level

    def _drop_level(self, u: int, v: int) -> int:
        return self.level.pop(ordered(u, v))

    def _add(self, u: int, v: int, level: int, *, tree: bool, linked_below: int = 0) -> None:
        self._set_level(u, v, level)
        if tree:
            for forest in self.forests[linked_below : level + 1]:
                forest.link(u, v)
            self.forests[level].mark(u, v, True)
        else:
            self.forests[level].add_non_tree(u, v)

    def _remove_non_tree(self, u: int, v: int) -> int:
        level = self._drop_level(u, v)
        self.forests[level].remove_non_tree(u, v)
        return level

    def _move(self, u: int, v: int, level: int) -> None:
        """Moves an edge to another level. A tree edge can only rise."""
        if (u, v) in self.forests[0].arcs:
            old = self._drop_level(u, v)
            self.forests[old].mark(u, v, False)
            self._add(u, v, level, tree=True, linked_below=old + 1)
        else:
            self._remove_non_tree(u, v)
            self._add(u, v, level, tree=False)
