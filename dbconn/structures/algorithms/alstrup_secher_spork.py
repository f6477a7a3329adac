"""Alstrup, Secher and Spork's micro and macro trees (Swafford et al., 2.4 and appendices).

The forest is made binary, and cut into microtrees of at most log n nodes with at most two boundary nodes.
Inside one, each edge is a bit. The boundary nodes form the macrotree, which Even-Shiloach maintains.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from dbconn.structures.algorithms.base import NONE, Algorithm, Pair
from dbconn.structures.algorithms.dfs_labeling import depth_first, forest_neighbours
from dbconn.structures.algorithms.even_shiloach import EvenShiloach


@dataclass(slots=True, eq=False)
class Microtree:
    edges: int = 0
    deleted: int = 0  # A bit for each edge.
    boundary: list[int] = field(default_factory=list)


class AlstrupSecherSpork(Algorithm):
    inserts = False

    def __init__(self) -> None:
        # By node. The first nodes are the vertices; the rest are their copies.
        self.vertex_of: list[int] = []
        self.parent: list[int] = []
        self.microtree: list[Microtree] = []
        self.path: list[int] = []  # The bits of the edges up to the top of the microtree.
        self.macro_id: dict[int, int] = {}
        self.macrotree = EvenShiloach()

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        top_down = self._make_binary(forest_neighbours(vertices, edges))
        joins_parent = self._cluster(top_down)
        self.microtree = [Microtree()] * len(top_down)
        self.path = [0] * len(top_down)
        macro_edges = []
        for node in top_down:
            parent = self.parent[node]
            if joins_parent[node]:
                micro = self.microtree[node] = self.microtree[parent]
                self.path[node] = self.path[parent] | 1 << micro.edges
                micro.edges += 1
            else:
                self.microtree[node] = Microtree()
                if parent != NONE:
                    macro_edges.append((self._make_boundary(node), self._make_boundary(parent)))
        for node, number in self.macro_id.items():
            if (first := self.microtree[node].boundary[0]) != node:
                macro_edges.append((self.macro_id[first], number))
        self.macrotree.build(len(self.macro_id), macro_edges)

    def connected(self, u: int, v: int) -> bool:
        if self.microtree[u] is self.microtree[v]:
            return self._micro_connected(u, v)
        return any(self.macrotree.connected(a, b) for a in self._exits(u) for b in self._exits(v))

    def delete(self, u: int, v: int) -> None:
        child = u if self.parent[u] != NONE and self.vertex_of[self.parent[u]] == v else v
        parent, micro = self.parent[child], self.microtree[child]
        if micro is not self.microtree[parent]:
            self.macrotree.delete(self.macro_id[child], self.macro_id[parent])
            return
        passable = len(micro.boundary) == 2 and self._micro_connected(*micro.boundary)
        micro.deleted |= self.path[child] ^ self.path[parent]
        if passable and not self._micro_connected(*micro.boundary):
            self.macrotree.delete(*(self.macro_id[node] for node in micro.boundary))

    def _micro_connected(self, u: int, v: int) -> bool:
        return not (self.path[u] ^ self.path[v]) & self.microtree[u].deleted

    def _exits(self, v: int) -> list[int]:
        return [self.macro_id[node] for node in self.microtree[v].boundary if self._micro_connected(v, node)]

    def _make_boundary(self, node: int) -> int:
        if node not in self.macro_id:
            self.macro_id[node] = len(self.macro_id)
            self.microtree[node].boundary.append(node)
        return self.macro_id[node]

    def _make_binary(self, neighbours: list[set[int]]) -> list[int]:
        """Roots the trees, spreading a vertex's children along a chain of its copies. Returns the nodes."""
        vertices = len(neighbours)
        self.vertex_of, self.parent = list(range(vertices)), [NONE] * vertices
        last_copy = list(range(vertices))
        unplaced = [len(around) - 1 for around in neighbours]
        top_down: list[int] = []
        for root in range(vertices):
            if self.parent[root] != NONE:
                continue
            unplaced[root] += 1
            for v, above in depth_first(neighbours, root):
                top_down.append(v)
                if above == NONE:
                    continue
                self.parent[v] = last_copy[above]
                unplaced[above] -= 1
                if unplaced[above] > 1:
                    top_down.append(len(self.parent))
                    self.vertex_of.append(above)
                    self.parent.append(last_copy[above])
                    last_copy[above] = top_down[-1]
        return top_down

    def _cluster(self, top_down: list[int]) -> list[bool]:
        """Frederickson's clustering. Returns whether each node shares its parent's microtree."""
        limit = len(top_down).bit_length()
        children: list[list[int]] = [[] for _ in top_down]
        size, degree, joins_parent = [1] * len(top_down), [0] * len(top_down), [False] * len(top_down)
        for node in reversed(top_down):
            degree[node] = len(children[node])
            if self.parent[node] != NONE:
                degree[node] += 1
                children[self.parent[node]].append(node)
            for child in sorted(children[node], key=degree.__getitem__):
                if degree[node] + degree[child] - 2 <= 2 and size[node] + size[child] <= limit:
                    joins_parent[child] = True
                    degree[node] += degree[child] - 2
                    size[node] += size[child]
        return joins_parent
