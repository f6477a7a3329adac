"""Disjoint sets with union by size and path compression. They forget the edges, so cannot delete one."""

from dbconn.structures.algorithms.base import Algorithm


class UnionFind(Algorithm):
    deletes = False

    def __init__(self) -> None:
        self.parent: list[int] = []
        self.size: list[int] = []

    def add_vertex(self) -> None:
        self.parent.append(len(self.parent))
        self.size.append(1)

    def insert(self, u: int, v: int) -> None:
        small, large = self._find(u), self._find(v)
        if self.size[small] > self.size[large]:
            small, large = large, small
        if small != large:
            self.parent[small] = large
            self.size[large] += self.size[small]

    def connected(self, u: int, v: int) -> bool:
        return self._find(u) == self._find(v)

    def average_depth(self) -> float:
        steps = 0
        for v in range(len(self.parent)):
            while self.parent[v] != v:
                v = self.parent[v]
                steps += 1
        return steps / max(len(self.parent), 1)

    def _find(self, v: int) -> int:
        parent, root = self.parent, v
        while parent[root] != root:
            root = parent[root]
        while v != root:
            parent[v], v = root, parent[v]
        return root
