"""The DND²Tree (Xu et al., section 9): an ID²Tree beside one disjoint set per 2-edge-connected component.

Algorithm 15 leaves the sets alone when the deleted edge has two or more replacements. That is wrong: cut
one of three long paths between two vertices, and the rest of that path turns into bridges. So here the
sets follow every count that reaches or leaves 0.
"""

from dbconn.structures.algorithms.ds_tree import DsTree
from dbconn.structures.algorithms.id2_tree import Id2Tree


class Dnd2(Id2Tree):
    def __init__(self) -> None:
        super().__init__()
        self.sets = DsTree()

    def add_vertex(self) -> None:
        super().add_vertex()
        self.sets.add_vertex()

    def two_edge_connected(self, u: int, v: int) -> bool:
        return self.sets.find(u) == self.sets.find(v)

    def _recount(self, child: int, change: int) -> None:
        if not self.replacements[child]:
            self.sets.union(child, self.parent[child])
        super()._recount(child, change)
        if not self.replacements[child]:
            self._split_off(child)

    def _split_off(self, top: int) -> None:
        self.sets.reroot(self.parent[top])
        self.sets.isolate(top)
        queue = [top]
        for x in queue:
            for y in self.neighbours[x]:
                if self.parent[y] == x and self.replacements[y]:
                    queue.append(y)
                    self.sets.isolate(y)
                    self.sets.union(y, top)
