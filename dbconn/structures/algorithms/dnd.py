"""DND-Trees (Xu et al., section 6): an ID-Tree beside a DS-Tree. The algorithm is in ../baseline/."""

from collections.abc import Iterable

from dbconn.structures._dnd import DndTrees
from dbconn.structures.algorithms.base import Algorithm, Pair, as_columns


class Dnd(Algorithm):
    language = "C++"

    def __init__(self) -> None:
        self.build(0, ())

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        u, v = as_columns(edges)
        self.trees = DndTrees(vertices, u, v)

    def add_vertex(self) -> None:
        self.trees.add_vertex()

    def insert(self, u: int, v: int) -> None:
        self.trees.insert(u, v)

    def delete(self, u: int, v: int) -> None:
        self.trees.delete(u, v)

    def connected(self, u: int, v: int) -> bool:
        return self.trees.connected(u, v)

    def average_depth(self) -> float:
        return self.trees.average_depth()

    def memory_bytes(self) -> int:
        return self.trees.memory_bytes()
