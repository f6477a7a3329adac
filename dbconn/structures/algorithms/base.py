"""The interface of the algorithms, which is the papers': a simple graph on the vertices range(n)."""

import gc
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

Pair = tuple[int, int]
NONE = -1


def ordered(u: int, v: int) -> Pair:
    return (u, v) if u < v else (v, u)


def as_columns(edges: Iterable[Pair]) -> NDArray[np.int64]:
    return np.fromiter(edges, dtype=(np.int64, 2)).T.copy()


class Algorithm(ABC):
    """The caller inserts only absent edges, deletes only present ones, and heeds the flags below."""

    language: ClassVar[str] = "Python"
    inserts: ClassVar[bool] = True
    deletes: ClassVar[bool] = True
    two_edge: ClassVar[bool] = False  # If so, it also takes parallel edges once built.

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        """Fills the empty structure. It may go through `edges` more than once."""
        for _ in range(vertices):
            self.add_vertex()
        for u, v in edges:
            self.insert(u, v)

    @abstractmethod
    def connected(self, u: int, v: int) -> bool: ...

    def add_vertex(self) -> None:
        raise NotImplementedError

    def insert(self, u: int, v: int) -> None:
        raise NotImplementedError

    def delete(self, u: int, v: int) -> None:
        raise NotImplementedError

    def two_edge_connected(self, u: int, v: int) -> bool:
        raise NotImplementedError

    def average_depth(self) -> float | None:
        """The mean number of pointers from a vertex to its root, or None if there is no tree."""
        return None

    def memory_bytes(self) -> int:
        """The size of every object that the structure holds."""
        seen, pending, total = {id(self)}, [self], 0
        while pending:
            item = pending.pop()
            total += sys.getsizeof(item)
            for part in gc.get_referents(item):
                if id(part) not in seen and not callable(part):
                    seen.add(id(part))
                    pending.append(part)
        return total
