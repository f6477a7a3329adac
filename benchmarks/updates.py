"""Updates against the published DND-Trees, on every graph and workload."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import dbconn
from benchmarks import inputs
from benchmarks.measure import Row, as_table, main, require, require_components, row, side_by_side, timed
from dbconn.structures import graphs, workloads
from dbconn.structures._dnd import DndTrees
from dbconn.structures.workloads import Workload

REPEATS = 3
BATCH_TARGETS = {"uniform": 2, "power-law": 2, "grid": 25, "usroads": 5}
# The baseline takes milliseconds an update on these, so it gets fewer.
CHURN = {"path": 60, "star": 3000, "grid": 20_000}
CUT_EDGES = {"joined cliques": 1, "two-level cliques": 100_000}  # the last rows, which join the cliques


class Race:
    """Both structures on one graph. Ours maps keys and commits a version with each batch."""

    def __init__(self, start: graphs.Edges, key_kind: graphs.KeyKind = "dense") -> None:
        self.keys = None if key_kind == "dense" else graphs.keys(np.arange(start.vertices), key_kind)
        self.ours = dbconn.Graph.from_arrow(as_table(start, self.keys))
        self.theirs = DndTrees(start.vertices, start.u, start.v)

    def run_ours(self, work: Workload, rows: slice, batch: int) -> NDArray[np.int64]:
        ends = [
            pa.array(ids[rows]) if self.keys is None else self.keys.take(ids[rows])
            for ids in (work.u, work.v)
        ]
        bounds = np.append(np.arange(0, len(ends[0]), batch), len(ends[0]))
        return self.ours._engine.apply_each([(ends[0], ends[1], work.sign[rows].astype(np.int64), 1)], bounds)

    def measure(
        self, name: str, work: Workload, batch: int, target: float | None = 1, *, parts: int = 0
    ) -> Row:
        """Repeats a workload that ends where it began; with `parts`, times that many stretches of one run."""
        cuts = np.linspace(0, len(work), parts + 1).astype(int)
        stretches = [slice(*cuts[i : i + 2]) for i in range(parts)] or [slice(0, len(work))] * REPEATS
        ours, theirs, our_times, their_times = [], [], [], []
        for rows in stretches:
            updates, count = (work.u[rows], work.v[rows], work.sign[rows]), rows.stop - rows.start
            our_times.append(self.run_ours(work, rows, batch))
            ours.append(our_times[-1].sum() / count / 1e3)
            if batch == 1:  # both then read the clock once an update
                their_times.append(self.theirs.apply(*updates, timed=True))
                theirs.append(their_times[-1].mean() / 1e3)
            else:
                theirs.append(timed(partial(self.theirs.apply, *updates))[0] / count * 1e6)
        spread = {"batch": batch, "ours_per_batch_us": _percentiles(our_times)}
        spread |= {"theirs_per_update_us": _percentiles(their_times)} if their_times else {}
        return row(name, statistics.median(ours), statistics.median(theirs), "µs an update", target, **spread)

    def in_batches(self, name: str, work: Workload, batch: int, measured: Row) -> Row:
        """The same work in batches of another size. The baseline knows no batches, so its figure stands."""
        times = [self.run_ours(work, slice(None), batch) for _ in range(REPEATS)]
        ours = statistics.median(each.sum() for each in times) / len(work) / 1e3
        spread = {"batch": batch, "ours_per_batch_us": _percentiles(times)}
        return row(f"{name}: batches of {batch:,}", ours, measured["theirs"], measured["unit"], 1, **spread)

    def check(self, edges: graphs.Edges) -> None:
        labels = require_components(self.ours, edges, self.keys)
        a, b = workloads.query_pairs(edges.vertices, 10_000)
        require((self.theirs.connected_batch(a, b) == (labels[a] == labels[b])).all(), "the baseline")


def _percentiles(times: list[NDArray[np.int64]]) -> dict[str, float]:
    figures = np.percentile(np.concatenate(times), [50, 99, 100]) / 1e3
    return dict(zip(("p50", "p99", "max"), figures.tolist(), strict=True))


def _on_graph(name: str, quick: bool) -> Iterator[Row]:
    graph = inputs.load(name, quick)
    count = min(len(graph) // 4 if quick else len(graph), 20_000 if name == "star" else 100_000)
    race = Race(graph)
    mass = workloads.delete_then_reinsert(graph, count)
    race.run_ours(mass, slice(0, count), count)
    require_components(race.ours, mass.edges_after(count))
    race.run_ours(mass, slice(count, None), count)
    rows = [race.measure(f"{name}: delete, then re-insert", mass, count, BATCH_TARGETS.get(name, 1))]
    churn_count = min(count, CHURN.get(name, count)) if name != "joined cliques" else 5
    # Each round draws edges of its own, since dbconn cuts an edge more cheaply the second time.
    churn = workloads.churn(graph, REPEATS * churn_count, last=CUT_EDGES.get(name))
    rows.append(race.measure(f"{name}: churn", churn, 1, parts=REPEATS))
    if name in ("uniform", "grid", "path"):
        rows.append(race.measure(f"{name}: batches of 1", mass, 1))
        rows += [race.in_batches(name, mass, batch, rows[0]) for batch in (10, 1000)]
        huge = workloads.delete_then_reinsert(graph, 10 * count)
        rows.append(race.measure(f"{name}: batches of {len(huge) // 2:,}", huge, len(huge) // 2, parts=1))
    if name in ("uniform", "grid", "usroads"):
        wear = workloads.churn(graph, 50 * count if not quick else count, seed=1)
        race.run_ours(wear, slice(None), 1)
        rows.append(race.measure(f"{name}: churn after {len(wear):,} updates", churn, 1, parts=REPEATS))
    race.check(graph)

    evolving = {"sliding window": workloads.sliding_window(graph, 0.7, count // 2)}
    evolving |= {
        f"{r} inserts a delete": workloads.insert_delete_ratio(graph, r, min(count, len(graph) // 2))
        for r in (5, 1000)
    }
    if name == "path":
        evolving["halved again and again"] = workloads.halved_path(graph.vertices)
    for label, work in evolving.items():
        race = Race(work.initial)
        is_halving = label.startswith("halved")
        rows.append(
            race.measure(
                f"{name}: {label}", work, 1 if is_halving else 1000, parts=1 if is_halving else REPEATS
            )
        )
        race.check(work.edges_after(len(work)))
    yield from rows

    table = as_table(graph)
    [build] = side_by_side(lambda: dbconn.Graph.from_arrow(table), repeats=REPEATS)
    slowest = max(rows, key=lambda result: result["ours_per_batch_us"]["max"])
    worst_ms = slowest["ours_per_batch_us"]["max"] / 1e3
    yield row(
        f"{name}: slowest batch, against a build",
        worst_ms,
        build * 1e3,
        "ms",
        1 / 2.5,
        during=slowest["name"],
    )


def run(quick: bool) -> Iterator[Row]:
    for name in inputs.available():
        yield from _on_graph(name, quick)
    graph = inputs.load("uniform", quick)
    count = min(100_000, len(graph) // 4)
    for kind in ("sparse", "string"):
        race = Race(graph, kind)
        work = workloads.delete_then_reinsert(graph, count)
        yield race.measure(
            f"uniform: delete, then re-insert, {kind} keys (the baseline maps none)", work, count, None
        )
        race.check(graph)


if __name__ == "__main__":
    main(run)
