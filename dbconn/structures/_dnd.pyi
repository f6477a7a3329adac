from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray

_Ids = NDArray[np.int64]

class DndTrees:
    """DND-Trees as published, on the vertices range(vertices). Repeated pairs are parallel edges."""

    def __init__(self, vertices: int, u: _Ids, v: _Ids) -> None: ...
    @overload
    def apply(self, u: _Ids, v: _Ids, sign: NDArray[np.int8], *, timed: Literal[False] = False) -> None:
        """Inserts (sign 1) and deletes (sign -1) in order. Deleting an absent edge changes nothing."""

    @overload
    def apply(self, u: _Ids, v: _Ids, sign: NDArray[np.int8], *, timed: Literal[True]) -> NDArray[np.int64]:
        """Also returns each update's nanoseconds, which include one reading of the clock."""

    def connected_batch(self, u: _Ids, v: _Ids) -> NDArray[np.bool_]: ...
    def add_vertex(self) -> None: ...
    def insert(self, u: int, v: int, /) -> None: ...
    def delete(self, u: int, v: int, /) -> None: ...
    def connected(self, u: int, v: int, /) -> bool: ...
    def parent(self, v: int, /) -> int:
        """The parent in the ID-Tree, or -1 for a root."""

    def subtree_size(self, v: int, /) -> int: ...
    def set_root(self, v: int, /) -> int:
        """The root in the DS-Tree."""

    def average_depth(self) -> float: ...
    def memory_bytes(self) -> int:
        """The bytes asked of the allocator, without the allocator's own overhead."""
