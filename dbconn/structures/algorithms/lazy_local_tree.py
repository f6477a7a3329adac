"""Thorup's lazy local tree (Chen et al. 2025, 3.4.3): small members wait in a buffer.

A buffer that reaches the threshold becomes a bottom tree, which joins the large members in the lazy branch.
"""

from collections.abc import Iterable, Iterator

from dbconn.structures.algorithms.clusters import Group, Node
from dbconn.structures.algorithms.local_tree import LocalTree, Lt


class LazyLocalTree(Group):
    __slots__ = ("buffer", "lazy", "threshold")

    def __init__(self, level: int, threshold: int) -> None:
        super().__init__(level)
        self.threshold = threshold
        self.buffer = LocalTree()
        self.lazy = LocalTree()

    def add(self, members: Iterable[Node]) -> None:
        large: list[Node] = []
        small, buffered = list[Node](), self.buffer.size
        for member in members:
            if member.size >= self.threshold:
                large.append(member)
                continue
            small.append(member)
            buffered += member.size
            if buffered >= self.threshold:
                self.buffer.add(small)
                large.append(self.buffer)
                self.buffer, small, buffered = LocalTree(), [], 0
        for branch, arrivals in (self.buffer, small), (self.lazy, large):
            if arrivals:
                branch.add(arrivals)
        self.adopt(self.buffer, self.lazy)

    def remove(self, members: Iterable[Node]) -> None:
        by_holder: dict[LocalTree, list[Node]] = {}
        for member in members:
            holder = member.parent
            while holder and not isinstance(holder, LocalTree):
                holder = holder.parent
            assert isinstance(holder, LocalTree)
            by_holder.setdefault(holder, []).append(member)
        bottoms = [holder for holder in by_holder if holder not in (self.buffer, self.lazy)]
        if bottoms:
            self.lazy.remove(bottoms)
        for holder, leaving in by_holder.items():
            holder.remove(leaving)
        # A bottom tree that is now too small gives its members back to the buffer.
        self.add(
            part
            for tree in bottoms
            for part in ([tree] if tree.size >= self.threshold else list(tree.members()))
        )

    def absorb(self, other: Group) -> None:
        assert isinstance(other, LazyLocalTree)
        self.lazy.absorb(other.lazy)
        self.add(list(other.buffer.members()))

    def members(self) -> Iterator[Node]:
        yield from self.buffer.members()
        for node in self.lazy.members():
            if isinstance(node, LocalTree):
                yield from node.members()
            else:
                yield node


class Lzt(Lt):
    def __init__(self, *, threshold: int = 16) -> None:
        super().__init__()
        self.threshold = max(threshold, 1)

    def _new_group(self, level: int) -> Group:
        return LazyLocalTree(level, self.threshold)
