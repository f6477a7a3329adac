"""The nodes of a cluster forest. A cluster on level i is a component of the edges of level i and above."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator

from dbconn.structures.algorithms.base import NONE


class Node:
    __slots__ = ("bitmap", "children", "level", "parent", "rank", "size")

    def __init__(self, level: int = NONE) -> None:
        self.level = level  # NONE unless the node is a cluster.
        self.parent: Node | None = None
        self.children: Collection[Node] = ()
        self.size = 0  # The vertices below.
        self.bitmap = 0  # In local trees, the kinds of edge that those vertices have.
        self.rank = 0  # In local trees.

    def adopt(self, *children: "Node") -> None:
        self.children = children
        self.size = self.bitmap = 0
        for child in children:
            child.parent = self
            self.size += child.size
            self.bitmap |= child.bitmap


class Leaf(Node):
    """A vertex. Alone, it stands for its own cluster on every level."""

    __slots__ = ("neighbours", "vertex")

    def __init__(self, vertex: int) -> None:
        super().__init__()
        self.size = 1
        self.vertex = vertex
        self.neighbours: dict[int, set[int]] = {}  # By kind of edge.


class Group(Node, ABC):
    """A way to hold a cluster's members, which are leaves and clusters of the next level."""

    __slots__ = ()

    @abstractmethod
    def add(self, members: Iterable[Node]) -> None: ...

    @abstractmethod
    def remove(self, members: Iterable[Node]) -> None: ...

    @abstractmethod
    def members(self) -> Iterator[Node]: ...

    def absorb(self, other: "Group") -> None:
        """Takes over the members of another group."""
        self.add(list(other.members()))


class FlatGroup(Group):
    """The members are the children."""

    __slots__ = ()
    children: set[Node]

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.children = set()

    def add(self, members: Iterable[Node]) -> None:
        for member in members:
            self.children.add(member)
            self.size += member.size
            member.parent = self

    def remove(self, members: Iterable[Node]) -> None:
        for member in members:
            self.children.remove(member)
            self.size -= member.size
            member.parent = None

    def members(self) -> Iterator[Node]:
        return iter(self.children)
