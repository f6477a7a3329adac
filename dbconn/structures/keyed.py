"""Gives an algorithm on simple graphs with dense ids the behaviour that the protocol promises."""

from collections import Counter
from collections.abc import Hashable, Iterable

from dbconn.errors import InputError, MissingEdgeError
from dbconn.structures.algorithms.base import Algorithm, Pair, ordered


class KeyedStructure:
    def __init__(self, name: str, algorithm: Algorithm, edges: Iterable[Iterable[Hashable]]) -> None:
        self._name = name
        self._algorithm = algorithm
        # A second copy of an edge stops it being a bridge. Further copies change no answer.
        self._copies_that_matter = 2 if algorithm.two_edge else 1
        self._ids: dict[Hashable, int] = {}
        self._copies = Counter(self._number(*_ends(edge)) for edge in edges)
        pairs = [(u, v) for u, v in self._copies if u != v]
        algorithm.build(len(self._ids), pairs)
        for pair in pairs:
            if min(self._copies[pair], self._copies_that_matter) == 2:
                algorithm.insert(*pair)

    def __repr__(self) -> str:
        return f"<{self._name} structure with {self._copies.total()} edges>"

    def insert(self, a: Hashable, b: Hashable) -> None:
        self._require(self._algorithm.inserts, "insert edges", "d-tree")
        known = len(self._ids)
        u, v = self._number(a, b)
        for _ in range(len(self._ids) - known):
            self._algorithm.add_vertex()
        self._copies[u, v] += 1
        if u != v and self._copies[u, v] <= self._copies_that_matter:
            self._algorithm.insert(u, v)

    def delete(self, a: Hashable, b: Hashable) -> None:
        self._require(self._algorithm.deletes, "delete edges", "d-tree")
        pair = self._look_up(a, b)
        if pair is None or pair not in self._copies:
            raise MissingEdgeError(f"there is no edge between {a!r} and {b!r} to delete")
        if pair[0] != pair[1] and self._copies[pair] <= self._copies_that_matter:
            self._algorithm.delete(*pair)
        self._copies[pair] -= 1
        if not self._copies[pair]:
            del self._copies[pair]

    def connected(self, a: Hashable, b: Hashable) -> bool:
        pair = self._look_up(a, b)
        return self._algorithm.connected(*pair) if pair else a in {b}

    def two_edge_connected(self, a: Hashable, b: Hashable) -> bool:
        self._require(self._algorithm.two_edge, "answer 2-edge queries", "id2-tree or dnd2")
        pair = self._look_up(a, b)
        return self._algorithm.two_edge_connected(*pair) if pair else a in {b}

    def _look_up(self, a: Hashable, b: Hashable) -> Pair | None:
        try:
            u, v = self._ids.get(a), self._ids.get(b)
        except TypeError as error:
            raise InputError(
                f"vertices must be hashable, such as numbers or strings: {a!r}, {b!r}"
            ) from error
        return None if u is None or v is None else ordered(u, v)

    def _number(self, a: Hashable, b: Hashable) -> Pair:
        ids = self._ids
        return self._look_up(a, b) or ordered(ids.setdefault(a, len(ids)), ids.setdefault(b, len(ids)))

    def _require(self, able: bool, operation: str, alternative: str) -> None:
        if not able:
            raise InputError(f"{self._name} cannot {operation}; use one that can, such as {alternative}")


def _ends(edge: Iterable[Hashable]) -> tuple[Hashable, Hashable]:
    ends = tuple(edge) if isinstance(edge, Iterable) and not isinstance(edge, str | bytes) else ()
    if len(ends) != 2:
        raise InputError(f"each edge must be a pair of vertices, not {edge!r}")
    return ends
