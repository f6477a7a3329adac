"""Wulff-Nilsen's variant of the structural tree (Chen et al. 2025, 4.4): clusters with no spanning forest.

Every deletion searches from both ends along all edges of its level, until the two meet or one runs out.
"""

from dbconn.structures.algorithms.cluster_forest import ClusterForest, Search


class Stv(ClusterForest):
    def _kind_of_new_edge(self, *, closes_cycle: bool) -> int:
        return 0

    def _find_replacement(self, small: Search, level: int) -> bool:
        return False  # The search followed every edge.
