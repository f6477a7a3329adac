"""The ID²Tree (Xu et al., sections 7 and 8): each tree edge counts the edges that could replace it.

An edge whose count is 0 is a bridge. There is no BFS heuristic, as changing tree edges changes counts.
"""

from collections import Counter

from dbconn.structures.algorithms.base import Pair
from dbconn.structures.algorithms.sized_forest import SizedForest


class Id2Tree(SizedForest):
    two_edge = True

    def __init__(self) -> None:
        super().__init__()
        self.neighbours: list[Counter[int]] = []
        self.replacements: list[int] = []  # For the edge to each vertex's parent; 0 at a root.

    def add_vertex(self) -> None:
        super().add_vertex()
        self.neighbours.append(Counter())
        self.replacements.append(0)

    def insert(self, u: int, v: int) -> None:
        self._count_copy(u, v, 1)
        self._place(u, v)

    def delete(self, u: int, v: int) -> None:
        if self.neighbours[u][v] > 1 or not self._is_tree_edge(u, v):
            self._count_copy(u, v, -1)
            self._cover(u, v, -1)
            return
        crossing = self._replacements_of(u if self.parent[u] == v else v)
        for x, y in crossing:
            self._cover(x, y, -1)
        self._count_copy(u, v, -1)
        self._cut(u, v)
        for x, y in crossing:
            self._place(x, y)

    def two_edge_connected(self, u: int, v: int) -> bool:
        return self._below_bridge(u) == self._below_bridge(v)

    def _below_bridge(self, v: int) -> int:
        while self.replacements[v]:
            v = self.parent[v]
        return v

    def _record(self, u: int, v: int) -> None:
        self._count_copy(u, v, 1)
        if not self._is_tree_edge(u, v):
            self._cover(u, v, 1)

    def _count_copy(self, u: int, v: int, change: int) -> None:
        for x, y in (u, v), (v, u):
            self.neighbours[x][y] += change
            if not self.neighbours[x][y]:
                del self.neighbours[x][y]

    def _place(self, u: int, v: int) -> None:
        root_u, root_v = self._climb(u)[0], self._climb(v)[0]
        if root_u == root_v:
            self._cover(u, v, 1)
        else:
            self._join(u, root_u, v, root_v)

    def _cover(self, u: int, v: int, change: int) -> None:
        """Changes the count of each edge on the tree path from u to v."""
        while u != v:
            if self.size[u] > self.size[v]:  # The smaller subtree cannot hold the other vertex.
                u, v = v, u
            self._recount(u, change)
            u = self.parent[u]

    def _recount(self, child: int, change: int) -> None:
        self.replacements[child] += change

    def _rotate(self, child: int) -> None:
        self.replacements[self.parent[child]], self.replacements[child] = self.replacements[child], 0
        super()._rotate(child)

    def _replacements_of(self, child: int) -> list[Pair]:
        """The non-tree edges across the cut above `child`, found from its smaller side."""
        if not self.replacements[child]:
            return []
        root = self._climb(child)[0]
        side = [child if 2 * self.size[child] <= self.size[root] else root]
        for x in side:
            side.extend(y for y in self.neighbours[x] if self.parent[y] == x and y != child)
        inside = set(side)
        leaving = ((x, y) for x in side for y in self.neighbours[x].elements() if y not in inside)
        return [edge for edge in leaving if not self._is_tree_edge(*edge)]
