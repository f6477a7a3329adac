"""Local trees (Chen et al. 2025, 3.4.2 and 9.1): each cluster holds its members in a binary tree.

Members of equal rank, the logarithm of their size, are paired until the ranks differ. What is left hangs
off a path, larger ranks higher. Bitmaps then lead a search straight to the vertices that have edges for it.
"""

from collections.abc import Iterable, Iterator

from dbconn.structures.algorithms.base import NONE
from dbconn.structures.algorithms.clusters import Group, Node
from dbconn.structures.algorithms.st import St
from dbconn.structures.algorithms.stv import Stv


class RankPair(Node):
    __slots__ = ()


class LocalTree(Group):
    __slots__ = ("rank_roots",)

    def __init__(self, level: int = NONE) -> None:
        super().__init__(level)
        self.rank_roots: dict[int, Node] = {}

    def add(self, members: Iterable[Node]) -> None:
        for member in members:
            self._pair_up(member)
        self._connect()

    def remove(self, members: Iterable[Node]) -> None:
        for member in members:
            node, siblings = member, list[Node]()
            while isinstance(node.parent, RankPair):
                siblings.extend(child for child in node.parent.children if child is not node)
                node = node.parent
            del self.rank_roots[node.rank]
            member.parent = None
            for sibling in siblings:
                self._pair_up(sibling)
        self._connect()

    def absorb(self, other: Group) -> None:
        assert isinstance(other, LocalTree)
        self.add(other.rank_roots.values())

    def members(self) -> Iterator[Node]:
        pending = list(self.rank_roots.values())
        for node in pending:
            if isinstance(node, RankPair):
                pending.extend(node.children)
            else:
                yield node

    def _pair_up(self, node: Node) -> None:
        node.rank = node.size.bit_length() - 1
        while twin := self.rank_roots.pop(node.rank, None):
            pair = RankPair()
            pair.adopt(twin, node)
            pair.rank = node.rank + 1
            node = pair
        node.parent = None
        self.rank_roots[node.rank] = node

    def _connect(self) -> None:
        nodes = [self.rank_roots[rank] for rank in sorted(self.rank_roots, reverse=True)]
        while len(nodes) > 2:
            connector = Node()
            connector.adopt(nodes.pop(), nodes.pop())
            nodes.append(connector)
        self.adopt(*nodes)


class Lt(St):
    bitmaps = True

    def _new_group(self, level: int) -> Group:
        return LocalTree(level)


class Ltv(Stv):
    bitmaps = True

    def _new_group(self, level: int) -> Group:
        return LocalTree(level)
