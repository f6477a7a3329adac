"""Seeded synthetic graphs for benchmarks. Each is simple: no self-loop and no repeated pair."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dbconn.errors import InputError

Ids = NDArray[np.int64]
KeyKind = Literal["dense", "sparse", "string"]


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges (u[i], v[i]) of a graph on the vertices range(vertices)."""

    vertices: int
    u: Ids
    v: Ids

    def __len__(self) -> int:
        return len(self.u)

    def take(self, rows: Ids | NDArray[np.bool_] | slice) -> "Edges":
        return Edges(self.vertices, self.u[rows], self.v[rows])

    def simple(self) -> "Edges":
        """The first row of each pair, in order, without self-loops."""
        pairs = np.minimum(self.u, self.v) * self.vertices + np.maximum(self.u, self.v)
        keep = self.u != self.v
        if len(pairs):
            order = np.argsort(pairs)
            starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
            first = np.zeros(len(pairs), dtype=np.bool_)
            first[np.minimum.reduceat(order, starts)] = True
            keep &= first
        return self.take(keep)


def uniform(vertices: int, edges: int, *, seed: int = 0) -> Edges:
    """Distinct pairs, all equally likely, in random order."""
    _check_room(vertices, edges)
    rng = np.random.default_rng(seed)
    pairs = rng.choice(vertices * (vertices - 1) // 2, edges, replace=False)
    # Pair number k joins a vertex to the one 1 + k // n further round a circle, which names each pair once.
    distance, u = np.divmod(pairs, max(vertices, 1))
    return Edges(vertices, u, (u + distance + 1) % max(vertices, 1))


def power_law(vertices: int, edges: int, *, exponent: float = 2.5, seed: int = 0) -> Edges:
    """A Chung-Lu graph: the share of vertices with degree d falls as d ** -exponent."""
    _check_room(vertices, edges)
    if exponent <= 2:
        raise InputError(f"the exponent must be above 2, not {exponent}")
    rng = np.random.default_rng(seed)
    names = rng.permutation(vertices)  # Otherwise the hubs would share a cache line.
    draws = edges + edges // 16 + 16
    while True:
        ranks = (vertices * rng.random((2, draws)) ** ((exponent - 1) / (exponent - 2))).astype(np.int64)
        graph = Edges(vertices, names[ranks[0]], names[ranks[1]]).simple()
        if len(graph) >= edges:
            return graph.take(slice(edges))
        draws *= 2


def grid(rows: int, columns: int, *, missing: float = 0.0, seed: int = 0) -> Edges:
    """A grid, less a random share of its edges. With 0.35 missing it is deep and full of bridges."""
    cells = np.arange(rows * columns, dtype=np.int64).reshape(rows, columns)
    u = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    v = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return Edges(rows * columns, u, v).take(np.random.default_rng(seed).random(len(u)) >= missing)


def path(vertices: int) -> Edges:
    ids = np.arange(vertices, dtype=np.int64)
    return Edges(vertices, ids[:-1], ids[1:])


def star(vertices: int) -> Edges:
    leaves = np.arange(1, vertices, dtype=np.int64)
    return Edges(vertices, np.zeros_like(leaves), leaves)


def complete(vertices: int) -> Edges:
    u, v = np.triu_indices(vertices, 1)
    return Edges(vertices, u.astype(np.int64), v.astype(np.int64))


def random_tree(vertices: int, *, seed: int = 0) -> Edges:
    """Each vertex hangs under a random earlier one."""
    children = np.arange(1, vertices, dtype=np.int64)
    return Edges(vertices, np.random.default_rng(seed).integers(children), children)


def two_level_cliques(cliques: int, size: int, *, seed: int = 0) -> Edges:
    """Cliques with 2 * cliques random edges between them (Iyer et al., 5.3). Those edges come last."""
    links = 2 * cliques
    if links > cliques * (cliques - 1) // 2 * size * size:
        raise InputError(f"{cliques} cliques of {size} have no room for {links} edges between them")
    rng = np.random.default_rng(seed)
    draws = 2 * links
    while True:
        u, v = rng.integers(cliques * size, size=(2, draws))
        between = Edges(cliques * size, u, v).take(u // size != v // size).simple()
        if len(between) >= links:
            return _cliques_and(cliques, size, between.u[:links], between.v[:links])
        draws *= 2


def joined_cliques(size: int) -> Edges:
    """Two cliques and one edge between them (Iyer et al., 7.4). That edge comes last."""
    return _cliques_and(2, size, np.array([size - 1]), np.array([size]))


def keys(ids: Ids, kind: KeyKind) -> pa.Array:
    """One key for each vertex id: the id, a BIGINT from anywhere in the 64-bit range, or a string."""
    if kind == "dense":
        return pa.array(ids)
    # An odd multiplier and an xor-shift can both be undone, so no two ids share a key.
    mixed = (ids.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(32)
    if kind == "sparse":
        return pa.array(mixed.view(np.int64))
    if kind == "string":
        return pc.binary_join_element_wise("v", pa.array(mixed).cast(pa.string()), "")
    raise InputError(f"the kind of key must be dense, sparse or string, not {kind!r}")


def _cliques_and(cliques: int, size: int, u: Ids, v: Ids) -> Edges:
    clique, offsets = complete(size), np.arange(cliques)[:, None] * size
    return Edges(cliques * size, np.append(offsets + clique.u, u), np.append(offsets + clique.v, v))


def _check_room(vertices: int, edges: int) -> None:
    if edges > vertices * (vertices - 1) // 2:
        raise InputError(f"{vertices} vertices have no room for {edges} distinct edges; ask for fewer")
