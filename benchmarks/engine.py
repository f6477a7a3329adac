"""Bulk build, queries and memory, against the published DND-Trees and NumPy."""

import ctypes
import gc
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

import dbconn
from benchmarks import inputs
from benchmarks.measure import Row, as_table, main, require, require_components, row, side_by_side
from dbconn.structures import graphs, workloads
from dbconn.structures._dnd import DndTrees


def _build_and_query(name: str, kind: graphs.KeyKind, quick: bool) -> Iterator[Row]:
    edges, is_dense = inputs.load(name, quick), kind == "dense"
    keys = graphs.keys(np.arange(edges.vertices), kind)
    table, label = as_table(edges, keys), f"{name}, {kind} keys"
    builds = side_by_side(
        lambda: dbconn.Graph.from_arrow(table), lambda: DndTrees(edges.vertices, edges.u, edges.v), repeats=3
    )
    yield row(f"build, {label}", *builds, "s", 3 if is_dense else None)

    graph, baseline = dbconn.Graph.from_arrow(table), DndTrees(edges.vertices, edges.u, edges.v)
    labels = require_components(graph, edges, keys)
    a, b = workloads.query_pairs(edges.vertices, 10 * edges.vertices)
    left, right = keys.take(a), keys.take(b)
    expected = pa.array(labels[a] == labels[b])
    require(graph.connected(left, right) == expected == pa.array(baseline.connected_batch(a, b)), "queries")
    seconds = side_by_side(
        lambda: graph.connected(left, right),
        lambda: baseline.connected_batch(a, b),
        lambda: labels[a] == labels[b],
    )
    ours, theirs, numpy = (each / len(a) * 1e9 for each in seconds)
    yield row(f"batch queries, {label}", ours, theirs, "ns a pair", 5 if is_dense else None)
    if is_dense:
        yield row(f"batch queries, {label}, against NumPy", ours, numpy, "ns a pair", 1)


def resident_bytes(field: str = "VmRSS") -> int:
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) * 1024


def settled_bytes() -> int:
    """Resident memory once the allocators have given back what is free. Also resets the peak."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return resident_bytes()


def _print_memory(name: str, quick: bool) -> None:
    edges = inputs.load(name, quick)
    table = as_table(edges)
    churn = [workloads.delete_then_reinsert(edges, len(edges) // 100, seed=seed) for seed in range(20)]
    dbconn.Graph.from_arrow(table.slice(0, 10)).insert([1], [2])
    before = settled_bytes()
    graph = dbconn.Graph.from_arrow(table)
    peak = resident_bytes("VmHWM") - before
    for work in churn:
        half = len(work) // 2
        graph.delete(work.u[:half], work.v[:half])
        graph.insert(work.u[:half], work.v[:half])
    print(settled_bytes() - before, peak)
    require_components(graph, edges)


def _memory(name: str, quick: bool) -> Iterator[Row]:
    """In a fresh process, as the system sees it."""
    code = f"from benchmarks.engine import _print_memory; _print_memory({name!r}, {quick})"
    steady, peak = (
        max(int(word), 1) / 2**20 for word in subprocess.check_output([sys.executable, "-c", code]).split()
    )
    edges = inputs.load(name, quick)
    allowed = (10 * len(edges) + 64 * edges.vertices) / 2**20
    yield row(f"memory after churn, {name}, against 10 B an edge + 64 B a vertex", steady, allowed, "MiB", 1)
    yield row(f"peak memory of a build, {name}, against twice that", peak, 2 * allowed, "MiB", 1)


def run(quick: bool) -> Iterator[Row]:
    for name in ("uniform",) if quick else ("uniform", "power-law", "grid"):
        yield from _build_and_query(name, "dense", quick)
        if sys.platform == "linux":
            yield from _memory(name, quick)
    for kind in ("sparse", "string"):
        yield from _build_and_query("uniform", kind, quick)


if __name__ == "__main__":
    main(run)
