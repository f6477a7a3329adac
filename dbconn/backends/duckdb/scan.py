"""Scan capture: compares checksums of buckets of rows, and fetches only the buckets that differ.

A row's bucket is that of one of its ends, so the graph itself can say what a bucket held before.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dbconn._edges import Rows
from dbconn.backends.definition import Definition
from dbconn.backends.duckdb.cursor import Database, sql
from dbconn.backends.duckdb.define import check_still_fits, reads_a_view
from dbconn.backends.duckdb.names import literal, to_wire
from dbconn.backends.duckdb.source import TableSource
from dbconn.backends.protocol import Checkpoint, Delta, OutOfStep, Position
from dbconn.graph import Graph

BUCKETS = 16384
_SMALL = 100_000  # edges, below which comparing everything is as quick as a rebuild


class ScanSource(TableSource):
    def __init__(self, database: Database, definition: Definition) -> None:
        super().__init__(database, definition)
        self._sums = _no_sums()
        self._writes = self._writes_seen = self._writes_at_begin = 0
        self._bucket = sql("rows.bucket", buckets=BUCKETS, exact=self.selection.exact)
        self._extra = f"{self._bucket} AS bucket, {self.selection.digest} AS digest"

    def may_have_changed(self) -> bool:
        return self._writes != self._writes_seen or self.advanced is not None

    def begin(self) -> None:
        self._writes_at_begin = self._writes
        super().begin()

    def changes(self, graph: Graph, thorough: bool) -> Delta:
        writes = self._writes_at_begin
        self._writes_seen = -1  # after a failure, no query may answer from the old graph
        check_still_fits(self.database, self.cursor, self.definition)
        clock, move_clock = self.next_clock()
        stamp = None if reads_a_view(self.database, self.cursor, self.definition) else self._stamp
        found = _no_sums()
        fragments = {
            "bucket": self._bucket,
            "digest": self.selection.digest,
            "rows": self.selection.everything(clock),
        }
        _tally(found, self.cursor.table(sql("rows.bucket_checksums", **fragments)))
        differs = found != self._sums
        differs[BUCKETS] = False
        if differs.mean() > 0.25 and graph.edge_count() > _SMALL:
            raise OutOfStep("much of the table changed", is_routine=True)
        if differs.any() and self.definition.shape.is_forest:
            # Buckets of two forests do not make a forest, so it must come from a single read.
            raise OutOfStep("a new forest was published", is_routine=True)

        # The sums are those of the rows as fetched: a view's files can change between two reads.
        sums = np.where(differs, np.uint64(0), self._sums)
        sums[BUCKETS] = found[BUCKETS]
        rows = (
            [self._null_rows(int(found[BUCKETS]) - int(self._sums[BUCKETS]))]
            if found[BUCKETS] != self._sums[BUCKETS]
            else []
        )
        if differs.any():
            mask = literal((differs.astype(np.uint8) + ord("0")).tobytes().decode())
            in_buckets = sql("rows.in_buckets", mask=mask, bucket=self._bucket)
            for is_listed, selected in self.selection.parts(clock).items():
                table = self.cursor.table(self.selection.read(selected, self._extra, in_buckets))
                _tally(sums, table)
                rows.append(self.rows(table, is_listed))
            rows += self._held(graph, in_buckets)

        def accept() -> None:
            self._sums, self._writes_seen, self._quiet_stamp = sums, writes, stamp
            move_clock()

        return Delta(rows, accept)

    def _held(self, graph: Graph, in_buckets: str) -> list[Rows]:
        """The graph's rows in these buckets, to be deleted."""
        vertices = graph.components()["vertex"].combine_chunks()
        sources, targets, listed = graph._incident(self._among(vertices, vertices, in_buckets)["source"])
        edges = self.rows(self._among(sources, targets, in_buckets), False, sign=-1)
        return [edges, Rows(self.selection.keys.plain(listed), sign=-1)]

    def _among(self, sources: pa.Array, targets: pa.Array, in_buckets: str) -> pa.Table:
        keys = self.selection.keys
        with self.cursor.given(
            pa.table({"source": to_wire(keys, sources), "target": to_wire(keys, targets)})
        ):
            return self.cursor.table(
                self.selection.read(sql("rows.given_edges", key=keys.name), "", in_buckets)
            )

    def _null_rows(self, count: int) -> Rows:
        null = self.selection.keys.array([None])
        return Rows(null, null, np.array([count], np.int64))

    def scan(self) -> Delta:
        writes = self._writes_at_begin
        check_still_fits(self.database, self.cursor, self.definition)
        clock, move_clock = self.next_clock()
        sums = _no_sums()

        def accept() -> None:
            self._sums, self._writes_seen = sums, writes
            move_clock()

        return Delta(
            self.stream(clock, self._extra, lambda batch: _tally(sums, batch)), accept, self.estimated_rows()
        )

    def resume(self, position: Position) -> None:
        self.resume_clock(position)
        self._sums = position.tables["buckets"]["checksum"].to_numpy()

    def position(self) -> Position:
        return Position(self.common_state(), {"buckets": pa.table({"checksum": self._sums})})

    def checkpoint(self) -> Checkpoint:
        def commit(token: str) -> None:
            with self.recording(token):
                pass

        return Checkpoint(self.position(), commit)

    def checksum(self) -> int:
        return int(self._sums.sum())

    def insert(self, rows: Any) -> int:
        try:
            return super().insert(rows)
        finally:
            self._writes += 1

    def delete(self, rows: Any) -> int:
        try:
            return super().delete(rows)
        finally:
            self._writes += 1

    def needs_repair(self) -> bool:
        return False

    def repair(self) -> None:
        """Scan capture installs nothing that could be lost."""


def _no_sums() -> NDArray[np.uint64]:
    return np.zeros(BUCKETS + 1, np.uint64)


def _tally(sums: NDArray[np.uint64], rows: pa.Table | pa.RecordBatch) -> None:
    np.add.at(sums, rows["bucket"].to_numpy().astype(np.intp), rows["digest"].to_numpy())
