"""A forest as Euler tours in treaps (Iyer et al., 2.1), with the non-tree edges at its vertices.

A tour has one node for each vertex and one for each direction of each tree edge.
"""

from collections.abc import Iterator
from operator import attrgetter
from random import Random

from dbconn.structures.algorithms.base import Pair, ordered
from dbconn.structures.algorithms.treap import Node, join, split


class EulerForest:
    def __init__(self, random: Random, *, lift: bool = False) -> None:
        """With `lift`, vertices that have non-tree edges lie above all other nodes (Iyer et al., 8.3)."""
        self.random = random
        self.lift = lift
        self.vertices: dict[int, Node] = {}
        self.arcs: dict[Pair, Node] = {}
        self.position: dict[Pair, int] = {}  # Of v in the non-tree list of u.

    def node(self, v: int) -> Node:
        if v not in self.vertices:
            self.vertices[v] = Node(self.random.random(), v)
        return self.vertices[v]

    def root(self, v: int) -> Node:
        return self.node(v).root()

    def link(self, u: int, v: int) -> None:
        there = self.arcs[u, v] = Node(self.random.random())
        back = self.arcs[v, u] = Node(self.random.random())
        before_u, after_u = split(self.node(u))
        before_v, after_v = split(self.node(v))
        join(before_u, self.node(u), there, self.node(v), after_v, before_v, back, after_u)

    def cut(self, u: int, v: int) -> None:
        before, after = split(self.arcs.pop((u, v)))
        back = self.arcs.pop((v, u))
        if back.root() is after:
            after = split(back)[1]
        else:
            before = split(back)[0]
        join(before, after)

    def mark(self, u: int, v: int, marked: bool) -> None:
        arc = self.arcs[ordered(u, v)]
        arc.marked = (u, v) if marked else None
        arc.recount_upwards()

    def add_non_tree(self, u: int, v: int) -> None:
        for x, y in (u, v), (v, u):
            node = self.node(x)
            self.position[x, y] = len(node.non_tree)
            node.non_tree.append(y)
            self._reweigh(node)

    def remove_non_tree(self, u: int, v: int) -> None:
        for x, y in (u, v), (v, u):
            node = self.node(x)
            position, last = self.position.pop((x, y)), node.non_tree.pop()
            if last != y:
                node.non_tree[position] = last
                self.position[x, last] = position
            self._reweigh(node)

    def _reweigh(self, node: Node) -> None:
        if self.lift and bool(node.non_tree) != (node.priority >= 1):
            before, after = split(node)
            node.priority = self.random.random() + bool(node.non_tree)
            join(before, node, after)
        else:
            node.recount_upwards()


def marked_edges(tree: Node) -> list[Pair]:
    return [node.marked for node in tree.descend(attrgetter("marks")) if node.marked]


def non_tree_edges(tree: Node) -> Iterator[Pair]:
    """Each as (near end, far end). An edge with both ends in the tree comes twice."""
    for node in tree.descend(attrgetter("weight")):
        if node.vertex is not None:
            for far in node.non_tree:
                yield node.vertex, far


def sample_non_tree_edges(tree: Node, count: int, random: Random) -> Iterator[Pair]:
    """Random draws from `non_tree_edges`, but never more than a full search would look at."""
    for _ in range(min(count, tree.weight)):
        node: Node | None = tree
        index = random.randrange(tree.weight)
        while node:
            if node.vertex is not None and index < len(node.non_tree):
                yield node.vertex, node.non_tree[index]
                break
            index -= len(node.non_tree)
            on_left = node.left.weight if node.left else 0
            node, index = (node.left, index) if index < on_left else (node.right, index - on_left)
