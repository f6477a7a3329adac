"""What both D-trees store beside sizes: each vertex's children and its non-tree neighbours."""

from collections.abc import Iterator

from dbconn.structures.algorithms.base import NONE
from dbconn.structures.algorithms.sized_forest import SizedForest


class ForestWithChildren(SizedForest):
    def __init__(self) -> None:
        super().__init__()
        self.children: list[set[int]] = []
        self.non_tree: list[set[int]] = []

    def add_vertex(self) -> None:
        super().add_vertex()
        self.children.append(set())
        self.non_tree.append(set())

    def _record(self, u: int, v: int) -> None:
        if not self._is_tree_edge(u, v):
            self.non_tree[u].add(v)
            self.non_tree[v].add(u)

    def _forget(self, u: int, v: int) -> None:
        self.non_tree[u].remove(v)
        self.non_tree[v].remove(u)

    def _set_parent(self, v: int, parent: int) -> None:
        if self.parent[v] != NONE:
            self.children[self.parent[v]].remove(v)
        if parent != NONE:
            self.children[parent].add(v)
        self.parent[v] = parent

    def _breadth_first(self, root: int) -> Iterator[int]:
        queue = [root]
        for x in queue:
            yield x
            queue.extend(self.children[x])

    def _edges_between(self, small: int, large: int) -> Iterator[tuple[int, int, int]]:
        """Each non-tree edge from one root's tree to the other's, after the depth of its far end."""
        for x in self._breadth_first(small):
            for y in self.non_tree[x]:
                root, depth = self._climb(y)
                if root == large:
                    yield depth, x, y
