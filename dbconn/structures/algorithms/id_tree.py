"""The ID-Tree (Xu et al., section 4): a D-tree that keeps less, and takes the first replacement it finds."""

from dbconn.structures.algorithms.base import NONE, Pair
from dbconn.structures.algorithms.sized_forest import SizedForest


class IdTree(SizedForest):
    def __init__(self) -> None:
        super().__init__()
        self.neighbours: list[set[int]] = []

    def add_vertex(self) -> None:
        super().add_vertex()
        self.neighbours.append(set())

    def insert(self, u: int, v: int) -> None:
        self._record(u, v)
        (root_u, depth_u), (root_v, depth_v) = self._climb(u), self._climb(v)
        if root_u != root_v:
            self._join(u, root_u, v, root_v)
        elif (gap := abs(depth_u - depth_v)) > 1:
            deep, shallow = (u, v) if depth_u > depth_v else (v, u)
            top = self._ancestor(deep, (gap - 1) // 2)
            self._cut(top, self.parent[top])
            self._link(deep, shallow, root_u)

    def delete(self, u: int, v: int) -> None:
        self.neighbours[u].remove(v)
        self.neighbours[v].remove(u)
        if self._is_tree_edge(u, v):
            small, large = self._cut(u, v)
            if replacement := self._first_edge_out_of(small):
                self._link(*replacement, large)

    def _record(self, u: int, v: int) -> None:
        self.neighbours[u].add(v)
        self.neighbours[v].add(u)

    def _first_edge_out_of(self, root: int) -> Pair | None:
        queue, inside = [root], {root}
        for x in queue:
            for y in self.neighbours[x]:
                if self.parent[y] == x:
                    queue.append(y)
                    inside.add(y)
                    continue
                above = y
                while above != NONE and above not in inside:
                    inside.add(above)  # Wrong only if y is outside, and then the search is over.
                    above = self.parent[above]
                if above == NONE:
                    return x, y
        return None
