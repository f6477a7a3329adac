"""A Parquet lake on Spark: each Python worker's peak memory, and a refresh against the first build.

    python -m benchmarks.lake [--quick]

Needs Linux, and 5 GB in the temporary folder.
"""

import os
import statistics
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.measure import Row, main, row
from dbconn.spark import refresh
from dbconn.spark._cluster import session

PARTITIONS = 64
CHANGED = (5, 30, 55)
COMMUNITIES = 1000


class Lake:
    """Random edges within communities of skewed sizes. Neither ids nor partitions have any locality."""

    def __init__(self, folder, vertices, edges):
        self.folder, self.vertices, self.rows = folder, vertices, edges // PARTITIONS
        self.ids = np.random.default_rng(0).permutation(vertices)
        self.bounds = np.unique(np.geomspace(1, vertices + 1, COMMUNITIES).round().astype(np.int64) - 1)
        self.community = np.repeat(np.arange(len(self.bounds) - 1, dtype=np.int16), np.diff(self.bounds))

    def file(self, day):
        return self.folder / f"day={day:02}" / "part-0.parquet"

    def write(self, day, is_rewrite=False):
        """Some edges join communities, so that each partition matters to the answer."""
        random = np.random.default_rng([day, is_rewrite])
        sources = random.integers(self.vertices, size=self.rows)
        communities = self.community[sources]
        communities[:2] = random.integers(len(self.bounds) - 1, size=2)
        targets = random.integers(self.bounds[communities], self.bounds[communities + 1])
        self.file(day).parent.mkdir(parents=True, exist_ok=True)
        table = pa.table({"src": self.ids[sources], "dst": self.ids[targets]})
        pq.write_table(table, self.file(day), use_dictionary=False)

    def check(self, result):
        expected, found = (
            label(map(self.file, range(PARTITIONS)), self.vertices),
            label([result.forest], self.vertices),
        )
        count = expected.max() + 1
        is_same = found.max() + 1 == count == len(np.unique(expected * count + found))
        if not is_same or (result.components, result.edges) != (count, self.rows * PARTITIONS):
            raise AssertionError("wrong answer: the forest's components differ from SciPy's")


def label(files, vertices):
    """SciPy's components, a file at a time: each contracts those of the files before it."""
    count, labels = vertices, np.arange(vertices, dtype=np.int32)
    for file in files:
        a, b = (labels[column.to_numpy()] for column in pq.ParquetFile(file).read().columns)
        joins = a != b
        matrix = coo_array((np.ones(joins.sum(), bool), (a[joins], b[joins])), shape=(count, count))
        count, merged = connected_components(matrix, directed=False)
        labels = merged[labels]
    return labels.astype(np.int64)


@contextmanager
def worker_peaks():
    """The kernel's high-water mark of resident MiB, for each Python process below this one."""
    peaks, done = {}, threading.Event()

    def visit(pid):
        with suppress(OSError):
            for children in Path(f"/proc/{pid}/task").glob("*/children"):
                with suppress(OSError):
                    for child in children.read_text().split():
                        visit(child)
            if b"pyspark.daemon" in Path(f"/proc/{pid}/cmdline").read_bytes():
                peaks[pid] = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    def watch():
        while not done.wait(1):
            visit(os.getpid())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()
        visit(os.getpid())


def run(quick: bool) -> list[Row]:
    vertices, edges = (50_000, 2_000_000) if quick else (5_000_000, 200_000_000)
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as scratch, session(f"local[{cores}]", {}) as spark:
        lake, store = Lake(Path(scratch, "lake"), vertices, edges), Path(scratch, "store")
        for day in range(PARTITIONS):
            lake.write(day)
        os.sync()
        options = {"group_bytes": 1} if quick else {}  # a group for each partition, as at full size

        def timed(source, store):
            start = time.perf_counter()
            result = refresh(spark, source, store, **options)
            return time.perf_counter() - start, result

        with worker_peaks() as peaks:
            timed(lake.file(0), Path(scratch, "warm"))  # so that the first build is not charged Spark's start
            first, result = timed(lake.folder, store)
            lake.check(result)
            # Every forest but the root is read once, as is every edge.
            forests = [pq.read_metadata(file).num_rows for file in store.glob("parts/*.parquet")]
            rows_read = edges + sum(forests) - pq.read_metadata(result.forest).num_rows
            again = []
            for day in CHANGED:
                lake.write(day, is_rewrite=True)
                seconds, result = timed(lake.folder, store)
                again.append(seconds)
        lake.check(result)
        stored, lake_size = (
            sum(f.stat().st_size for f in each.rglob("*.parquet")) for each in (store, lake.folder)
        )

    graph = f"{edges:,} edges over {vertices:,} vertices"
    return [
        row(f"largest Python worker, {graph}, against 1 GiB", max(peaks.values()), 1024, "MiB", 1),
        row(
            f"refresh after 1 of {PARTITIONS} partitions changed, against the first build",
            statistics.median(again),
            first,
            "s",
            5,
        ),
        row(
            "first build's core time, for a row read against for an edge",
            *(first * cores / count * 1e9 for count in (rows_read, edges)),
            "ns",
        ),
        row("size of the store, against the lake", stored / 2**20, lake_size / 2**20, "MiB"),
    ]


if __name__ == "__main__":
    main(run)
