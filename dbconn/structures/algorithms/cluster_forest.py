"""The hierarchy of clusters shared by structural, local and lazy local trees (Chen et al. 2025, 3.4).

A cluster on level i has at most n / 2^i vertices. Deleting an edge of level i searches its cluster from
both ends; the smaller side's edges rise a level, and its members merge into one.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import ClassVar

from dbconn.structures.algorithms.base import Algorithm, Pair, ordered
from dbconn.structures.algorithms.clusters import FlatGroup, Group, Leaf, Node
from dbconn.structures.algorithms.pointers import mean_depth

# An edge's kind is its level times 2, plus 1 if it is known to be no tree edge.
NON_TREE = 1
ONE_LEVEL = 2


class Search:
    """Grows a set of a cluster's members along the edges of one kind, an edge at a time."""

    def __init__(self, forest: "ClusterForest", start: Node, kind: int) -> None:
        self.members = {start: None}  # An ordered set.
        self.size = start.size
        self.edges: set[Pair] = set()
        self._forest = forest
        self._kind = kind
        self._unexplored = deque([forest.edges_below(start, kind)])

    def next_edge(self) -> tuple[Pair, Node] | None:
        """An edge not looked at yet, and the member at its far end."""
        while self._unexplored:
            if edge := next(self._unexplored[0], None):
                return edge, self._forest.cluster_of(edge[1], self._kind // ONE_LEVEL + 1)
            self._unexplored.popleft()
        return None

    def follow(self, edge: Pair, far: Node) -> None:
        self.edges.add(ordered(*edge))
        if far not in self.members:
            self.members[far] = None
            self.size += far.size
            self._unexplored.append(self._forest.edges_below(far, self._kind))


class ClusterForest(Algorithm):
    bitmaps: ClassVar[bool] = False

    def __init__(self) -> None:
        self.leaves: list[Leaf] = []

    def add_vertex(self) -> None:
        self.leaves.append(Leaf(len(self.leaves)))

    def connected(self, u: int, v: int) -> bool:
        return self.cluster_of(u, 0) is self.cluster_of(v, 0)

    def insert(self, u: int, v: int) -> None:
        a, b = self.cluster_of(u, 0), self.cluster_of(v, 0)
        self._add_edge(u, v, self._kind_of_new_edge(closes_cycle=a is b))
        if a is not b:
            self._merge([a, b], 0)

    def delete(self, u: int, v: int) -> None:
        kind = next(kind for kind, neighbours in self.leaves[u].neighbours.items() if v in neighbours)
        self._remove_edge(u, v, kind)
        if kind & NON_TREE:
            return
        for level in range(kind // ONE_LEVEL, -1, -1):
            a, b = self.cluster_of(u, level + 1), self.cluster_of(v, level + 1)
            if a is b:
                return
            cluster = _cluster_above(a)
            assert cluster is not None
            small, met = self._smaller_side(a, b, cluster)
            self._promote(small.edges, level * ONE_LEVEL)
            if met or self._find_replacement(small, level):
                if len(small.members) > 1:
                    cluster.remove(small.members)
                    cluster.add([self._merge(small.members, level + 1)])
                return
            self._split(cluster, small.members)

    def average_depth(self) -> float:
        return mean_depth(self.leaves)

    def cluster_of(self, v: int, level: int) -> Node:
        node: Node | None = self.leaves[v]
        while node and node.level != level:
            node = node.parent
        return node or self.leaves[v]

    def edges_below(self, top: Node, kind: int) -> Iterator[Pair]:
        pending = [iter([top])]
        while pending:
            node = next(pending[-1], None)
            if node is None:
                pending.pop()
            elif isinstance(node, Leaf):
                for far in node.neighbours.get(kind, ()):
                    yield node.vertex, far
            elif not self.bitmaps or node.bitmap >> kind & 1:
                pending.append(iter(node.children))

    @abstractmethod
    def _kind_of_new_edge(self, *, closes_cycle: bool) -> int: ...

    @abstractmethod
    def _find_replacement(self, small: Search, level: int) -> bool:
        """Whether an edge that the search did not follow leads out of the smaller side."""

    def _new_group(self, level: int) -> Group:
        return FlatGroup(level)

    def _smaller_side(self, a: Node, b: Node, cluster: Group) -> tuple[Search, bool]:
        """Searches from a and b in turn. Returns the smaller search, and whether the two met."""
        this, other = (Search(self, start, cluster.level * ONE_LEVEL) for start in (a, b))
        while step := this.next_edge():
            if step[1] in other.members:
                return min(this, other, key=lambda search: search.size), True
            this.follow(*step)
            this, other = other, this
        if 2 * this.size <= cluster.size:
            return this, False
        while step := other.next_edge():
            other.follow(*step)
        return other, False

    def _merge(self, parts: Iterable[Node], level: int) -> Node:
        """Makes one cluster of leaves and clusters of this level, none of which has a parent."""
        *rest, largest = sorted(parts, key=lambda part: part.size)
        if not rest:
            return largest
        group = largest if isinstance(largest, Group) else self._group_of(largest, level)
        group.add(part for part in rest if isinstance(part, Leaf))
        for part in rest:
            if isinstance(part, Group):
                group.absorb(part)
        return group

    def _group_of(self, member: Node, level: int) -> Group:
        group = self._new_group(level)
        group.add([member])
        return group

    def _split(self, cluster: Group, leaving: Iterable[Node]) -> None:
        above = _cluster_above(cluster)
        if above:
            above.remove([cluster])
        cluster.remove(leaving)
        merged = self._merge(leaving, cluster.level + 1)
        parts = [cluster, self._group_of(merged, cluster.level) if merged.size > 1 else merged]
        if cluster.size == 1:
            parts[0] = next(cluster.members())
            cluster.remove(parts[:1])
        if above:
            above.add(parts)

    def _promote(self, edges: Iterable[Pair], kind: int) -> None:
        for u, v in edges:
            self._remove_edge(u, v, kind)
            self._add_edge(u, v, kind + ONE_LEVEL)

    def _add_edge(self, u: int, v: int, kind: int) -> None:
        for leaf, far in (self.leaves[u], v), (self.leaves[v], u):
            if kind not in leaf.neighbours:
                leaf.neighbours[kind] = set()
                self._flip_bit(leaf, kind)
            leaf.neighbours[kind].add(far)

    def _remove_edge(self, u: int, v: int, kind: int) -> None:
        for leaf, far in (self.leaves[u], v), (self.leaves[v], u):
            leaf.neighbours[kind].remove(far)
            if not leaf.neighbours[kind]:
                del leaf.neighbours[kind]
                self._flip_bit(leaf, kind)

    def _flip_bit(self, leaf: Leaf, kind: int) -> None:
        node: Node = leaf
        bitmap = leaf.bitmap ^ 1 << kind
        while self.bitmaps and bitmap != node.bitmap:
            node.bitmap = bitmap
            if node.parent is None:
                return
            node = node.parent
            for sibling in node.children:
                bitmap |= sibling.bitmap


def _cluster_above(member: Node) -> Group | None:
    node = member.parent
    while node and node.level < 0:
        node = node.parent
    assert node is None or isinstance(node, Group)
    return node
