"""Holm, de Lichtenberg and Thorup's algorithm, with the two heuristics of Iyer et al. (2.3 and 4).

An edge that a search passes over rises one level, which pays for looking at it. A tree on level i has at
most n / 2^i vertices, so an edge rises at most log n times.
"""

from itertools import islice

from dbconn.structures.algorithms.base import Pair
from dbconn.structures.algorithms.euler_forest import marked_edges, non_tree_edges
from dbconn.structures.algorithms.levels import Levels
from dbconn.structures.algorithms.treap import Node


class Hdt(Levels):
    def __init__(self, *, samples: int = 256, base_size: int = 64) -> None:
        """Tries `samples` edges before promoting any, and never promotes a tree of `base_size` or less."""
        super().__init__()
        self.samples = samples
        self.base_size = base_size
        self.promotions = 0

    def _find_replacement(self, small: Node, level: int) -> Pair | None:
        if small.size <= self.base_size:
            return self._first_leaving(small, level, non_tree_edges(small))
        if self.samples:
            found = self._first_leaving(small, level, islice(non_tree_edges(small), self.samples))
            if found or small.weight <= self.samples:
                return found
        for edge in marked_edges(small):
            self._promote(edge, level)
        while edge_out := next(non_tree_edges(small), None):
            if self.forests[level].root(edge_out[1]) is not small:
                return edge_out
            self._promote(edge_out, level)
        return None

    def _promote(self, edge: Pair, level: int) -> None:
        self.promotions += 1
        self._move(*edge, level + 1)
