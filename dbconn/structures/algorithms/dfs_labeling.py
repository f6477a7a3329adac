"""DFS labeling (Swafford et al., 2.2): a forest's trees carry labels, and a deletion relabels one side."""

from collections.abc import Iterable, Iterator

from dbconn.errors import InputError
from dbconn.structures.algorithms.base import NONE, Algorithm, Pair
from dbconn.structures.algorithms.union_find import UnionFind


def forest_neighbours(vertices: int, edges: Iterable[Pair]) -> list[set[int]]:
    """Adjacency sets, if the edges close no cycle."""
    neighbours: list[set[int]] = [set() for _ in range(vertices)]
    trees = UnionFind()
    trees.build(vertices, ())
    for u, v in edges:
        if trees.connected(u, v):
            raise InputError("this structure takes only forests, and the edges have a cycle; try d-tree")
        trees.insert(u, v)
        neighbours[u].add(v)
        neighbours[v].add(u)
    return neighbours


def depth_first(neighbours: list[set[int]], start: int) -> Iterator[Pair]:
    """Each vertex of start's tree, with its parent. A step looks at few edges, even at a hub."""
    yield start, NONE
    stack = [(start, NONE, iter(neighbours[start]))]
    while stack:
        x, parent, remaining = stack[-1]
        y = next(remaining, None)
        if y is None:
            stack.pop()
        elif y != parent:
            yield y, x
            stack.append((y, x, iter(neighbours[y])))


class DfsLabeling(Algorithm):
    inserts = False

    def __init__(self) -> None:
        self.neighbours: list[set[int]] = []
        self.label: list[int] = []
        self.labels = 0

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        self.neighbours = forest_neighbours(vertices, edges)
        self.label = [NONE] * vertices
        for v in range(vertices):
            if self.label[v] == NONE:
                self._relabel(v)

    def connected(self, u: int, v: int) -> bool:
        return self.label[u] == self.label[v]

    def delete(self, u: int, v: int) -> None:
        self.neighbours[u].remove(v)
        self.neighbours[v].remove(u)
        self._relabel(self._side_to_relabel(u, v))

    def _side_to_relabel(self, u: int, v: int) -> int:
        return u

    def _relabel(self, start: int) -> None:
        label, fresh, stack = self.label, self.labels, [start]
        while stack:
            x = stack.pop()
            label[x] = fresh
            for y in self.neighbours[x]:
                if label[y] != fresh:
                    stack.append(y)
        self.labels += 1
