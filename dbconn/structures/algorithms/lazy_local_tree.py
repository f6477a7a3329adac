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
        for member in members:
            (self.buffer if member.size < self.threshold else self.lazy).add([member])
            if self.buffer.size >= self.threshold:
                self.lazy.add([self.buffer])
                self.buffer = LocalTree()
        self.adopt(self.buffer, self.lazy)

    def remove(self, members: Iterable[Node]) -> None:
        for member in members:
            holder = member.parent
            while holder and not isinstance(holder, LocalTree):
                holder = holder.parent
            assert isinstance(holder, LocalTree)
            holder.remove([member])
            if holder is not self.buffer and holder is not self.lazy:
                self.lazy.remove([holder])
                self.add([holder] if holder.size >= self.threshold else list(holder.members()))
        self.adopt(self.buffer, self.lazy)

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
