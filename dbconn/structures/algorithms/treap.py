"""Sequences as treaps with parent pointers. A node sums three counts over its subtree."""

from collections.abc import Callable, Iterator


class Node:
    """A vertex, or one direction of a tree edge, in an Euler tour."""

    __slots__ = (
        "left",
        "marked",
        "marks",
        "non_tree",
        "parent",
        "priority",
        "right",
        "size",
        "vertex",
        "weight",
    )

    def __init__(self, priority: float, vertex: int | None = None) -> None:
        self.priority = priority
        self.vertex = vertex
        self.left: Node | None = None
        self.right: Node | None = None
        self.parent: Node | None = None
        self.non_tree: list[int] = []  # The far ends of this vertex's non-tree edges.
        self.marked: tuple[int, int] | None = None  # This tree edge, if it lies on no higher level.
        self.size = self.weight = self.marks = 0  # Vertices, non-tree ends and marked edges in the subtree.
        self.recount()

    def recount(self) -> None:
        size, weight, marks = int(self.vertex is not None), len(self.non_tree), int(self.marked is not None)
        for child in self.left, self.right:
            if child:
                size += child.size
                weight += child.weight
                marks += child.marks
        self.size, self.weight, self.marks = size, weight, marks

    def recount_upwards(self) -> "Node":
        """Returns the root."""
        node = self
        node.recount()
        while node.parent:
            node = node.parent
            node.recount()
        return node

    def root(self) -> "Node":
        node = self
        while node.parent:
            node = node.parent
        return node

    def descend(self, count: Callable[["Node"], int]) -> Iterator["Node"]:
        """The nodes of this subtree, leaving out each subtree whose count is 0."""
        pending: list[Node | None] = [self]
        while pending:
            if (node := pending.pop()) and count(node):
                yield node
                pending += node.left, node.right


def split(node: Node) -> tuple[Node | None, Node | None]:
    """Takes the node out of its sequence, and returns the roots of what came before and after it."""
    before, after, below, above = node.left, node.right, node, node.parent
    node.left = node.right = node.parent = None
    node.recount()
    while above:
        if above.right is below:
            above.right = before
            if before:
                before.parent = above
            before = above
        else:
            above.left = after
            if after:
                after.parent = above
            after = above
        above.recount()
        below, above = above, above.parent
    for root in before, after:
        if root:
            root.parent = None
    return before, after


def join(*roots: Node | None) -> None:
    """Concatenates sequences."""
    whole = None
    for root in roots:
        whole = _join_two(whole, root) if whole and root else whole or root


def _join_two(first: Node | None, second: Node | None) -> Node | None:
    """Zips the first's right spine with the second's left spine, by falling priority."""
    above, on_right = None, False
    while node := first if first and (not second or first.priority > second.priority) else second:
        node.parent = above
        if above and on_right:
            above.right = node
        elif above:
            above.left = node
        if not (first and second):
            return node.recount_upwards()
        above, on_right = node, node is first
        first, second = (node.right, second) if on_right else (first, node.left)
    return None
