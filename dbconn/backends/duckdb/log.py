"""Reads one index's log, as cheaply as DuckDB allows: a query after a commit waits for this.

DuckDB plans an optimised statement anew at each EXECUTE, which takes longer than these take to run. It keeps
a plan that was prepared with the optimiser off, until the catalog changes.
"""

from contextlib import suppress
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dbconn.backends.duckdb.cursor import Cursor
from dbconn.backends.duckdb.names import to_wire
from dbconn.backends.duckdb.selection import Selection, Span
from dbconn.backends.duckdb.triggers import Triggers

_POLLS_PER_PLAN = 128  # nothing tells that the catalog has changed, so plans are renewed this often
_SHORT_LOG = 65_536  # rows; a kept plan reads them all
_FEW_ROWS = 1024  # which come sooner as tuples than as Arrow


class Poll(NamedTuple):
    log_rows: int | None = None  # None if the log or the catalog is gone
    snapshot: tuple[str | None, ...] = ()
    triggers: frozenset[str] = frozenset()


class Log:
    def __init__(self, cursor: Cursor, triggers: Triggers, selection: Selection) -> None:
        self.cursor, self._triggers, self._selection = cursor, triggers, selection
        self._polls_left = 0
        key = to_wire(selection.keys, pa.array([], selection.keys.arrow)).type
        kinds = {"seq": pa.int64(), "listed": pa.bool_(), "digest": pa.uint64(), "weight": pa.int64()}
        self._schema = pa.schema({"source": key, "target": key, **kinds})

    def poll(self) -> Poll:
        """Raises duckdb.CatalogException if the log or the catalog is gone."""
        polls_left, self._polls_left = self._polls_left or self._prepare(), 0
        [(log_rows,)] = self.cursor.frequent("EXECUTE dbconn_count")
        rows = self.cursor.frequent("EXECUTE dbconn_poll")
        self._polls_left = polls_left - 1

        def values(kind: str) -> list[str]:
            return [value for found, value in rows if found == kind]

        return Poll(log_rows, tuple(values("snapshot")), frozenset(values("trigger")))

    def after(self, number: int, span: Span | None, poll: Poll, expected_rows: int) -> pa.Table:
        """The rows above a sequence number. Edges outside the span have no weight."""
        if span or (poll.log_rows or 0) > _SHORT_LOG or expected_rows > _FEW_ROWS:
            return self.cursor.table(self._select(number, span))
        rows = self.cursor.rows(f"EXECUTE dbconn_after({number:d}::BIGINT)")
        return (
            pa.table(list(zip(*rows, strict=True)), schema=self._schema)
            if rows
            else self._schema.empty_table()
        )

    def sequence_numbers(self, poll: Poll) -> NDArray[np.int64]:
        if not poll.log_rows:
            return np.empty(0, np.int64)
        return np.asarray(self.cursor.table(self._triggers.sql("sequence_numbers"))["seq"].to_numpy())

    def _select(self, after: int | str, span: Span | None) -> str:
        selection = self._selection
        weight = f"if(listed OR weight IS NULL OR {selection.within(span)}, weight, 0)" if span else "weight"
        extra = f"seq, listed, {selection.digest} AS digest, {weight} AS weight"
        return selection.read(self._triggers.sql("log_after", after=after), extra)

    def _prepare(self) -> int:
        cursor, sql = self.cursor, self._triggers.sql
        is_locked = cursor.value(sql("is_configuration_locked"))
        try:
            if not is_locked:
                cursor.rows(sql("stop_optimising"))
            cursor.rows(sql("prepare_reads", after=self._select("$1::BIGINT", None)))
        finally:
            if not is_locked:
                with suppress(duckdb.TransactionException):  # aborted, so the next poll comes here again
                    cursor.rows(sql("resume_optimising"))
        return _POLLS_PER_PLAN
