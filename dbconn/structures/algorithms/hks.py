"""HK simplified to one level: HKS in Chen et al. 2025, and HK(20, n) in Iyer et al."""

from itertools import chain

from dbconn.structures.algorithms.base import Pair
from dbconn.structures.algorithms.euler_forest import non_tree_edges, sample_non_tree_edges
from dbconn.structures.algorithms.levels import Levels
from dbconn.structures.algorithms.treap import Node

SAMPLES = 20


class Hks(Levels):
    def __init__(self) -> None:
        super().__init__(lift=False)

    def _find_replacement(self, small: Node, level: int) -> Pair | None:
        candidates = chain(sample_non_tree_edges(small, SAMPLES, self.random), non_tree_edges(small))
        return self._first_leaving(small, level, candidates)
