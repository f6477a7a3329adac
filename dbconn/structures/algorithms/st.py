"""Thorup's structural tree (Chen et al. 2025, 3.4.1): clusters over a spanning forest.

Tree edges show the smaller side of a cut. Its non-tree edges are then tried, and rise if they stay inside.
"""

from dbconn.structures.algorithms.base import Pair, ordered
from dbconn.structures.algorithms.cluster_forest import NON_TREE, ONE_LEVEL, ClusterForest, Search


class St(ClusterForest):
    def _kind_of_new_edge(self, *, closes_cycle: bool) -> int:
        return NON_TREE if closes_cycle else 0

    def _find_replacement(self, small: Search, level: int) -> bool:
        kind = level * ONE_LEVEL + NON_TREE
        inside: set[Pair] = set()
        replacement = None
        for x, y in (edge for member in small.members for edge in self.edges_below(member, kind)):
            if self.cluster_of(y, level + 1) not in small.members:
                replacement = x, y
                break
            inside.add(ordered(x, y))
        self._promote(inside, kind)
        if replacement:
            self._remove_edge(*replacement, kind)
            self._add_edge(*replacement, kind - NON_TREE)
        return replacement is not None
