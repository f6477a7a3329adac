"""Trigger capture: follows the log, and falls back on the table's checksum whenever the log is in doubt.

Sequence order is not commit order, so the position is the set of log rows taken, not a high-water mark.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dbconn._edges import Rows
from dbconn._window import Clock
from dbconn.backends.definition import Definition
from dbconn.backends.duckdb.cursor import Cursor, Database, sql
from dbconn.backends.duckdb.define import check_still_fits
from dbconn.backends.duckdb.log import Log, Poll
from dbconn.backends.duckdb.source import TableSource
from dbconn.backends.duckdb.triggers import Triggers
from dbconn.backends.protocol import Checkpoint, Delta, OutOfStep, Position
from dbconn.errors import SourceError
from dbconn.graph import Graph

_MODULUS = 2**64


@dataclass
class Taken:
    """The sequence numbers of the log rows that the graph holds."""

    parts: list[NDArray[np.int64]] = field(default_factory=list)
    count: int = 0
    highest: int = 0

    def add(self, numbers: NDArray[np.int64]) -> "Taken":
        if len(numbers):
            self.parts.append(numbers.copy())
            self.count, self.highest = self.count + len(numbers), max(self.highest, int(numbers.max()))
        return self

    def all(self) -> NDArray[np.int64]:
        return np.concatenate([np.empty(0, np.int64), *self.parts])


class TriggerSource(TableSource):
    def __init__(self, database: Database, definition: Definition) -> None:
        super().__init__(database, definition)
        self._triggers = Triggers(database, definition)
        self._reader: Log | None = None
        self._taken, self._checksum = Taken(), 0
        self._seen = Poll()
        self._own_snapshot: str | None = None
        # Capture is whole when `repair` has seen these very triggers, and no transaction older than they.
        self._whole_triggers: frozenset[str] | None = None
        self._whole_at_begin: frozenset[str] | None = None
        self._last_fenced: frozenset[str] | None = None
        self._trusted: frozenset[str] | None = None  # the graph has matched the table since these were whole

    def may_have_changed(self) -> bool:
        return bool(self.advanced) or self.may_have_drifted()

    def begin(self) -> None:
        self._whole_at_begin = self._whole_triggers
        super().begin()

    def changes(self, graph: Graph, thorough: bool) -> Delta:
        poll = self._poll()
        is_pruned = poll.snapshot != self._seen.snapshot
        in_doubt = poll.triggers != self._trusted or (is_pruned and poll.snapshot != (self._own_snapshot,))
        if not in_doubt and poll == self._seen and not self.advanced:
            return Delta(accept=lambda: self._settle(poll))
        if in_doubt:
            check_still_fits(self.database, self.cursor, self.definition)
        log, present = self._untaken(poll, is_reset=is_pruned or in_doubt)
        clock, move_clock = self.next_clock()
        parts = [(log, log["weight"].fill_null(0).to_numpy())] if log else []
        parts += self._window_moves(clock)
        checksum = (
            self._checksum + sum(_weighted_sum(table, weights) for table, weights in parts)
        ) % _MODULUS
        is_ambiguous = bool(log and log["weight"].null_count)
        if (in_doubt or is_ambiguous) and checksum != self._table_checksum(clock):
            raise OutOfStep("the table changed in ways that its log does not show", is_routine=not in_doubt)

        def accept() -> None:
            if present is not None:
                self._taken = Taken().add(present)
            elif log:
                self._taken.add(log["seq"].to_numpy())
            self._checksum = checksum
            move_clock()
            self._settle(poll)

        return Delta([rows for table, weights in parts for rows in self._split(table, weights)], accept)

    def scan(self) -> Delta:
        poll = self._poll()
        check_still_fits(self.database, self.cursor, self.definition)
        present = self._log.sequence_numbers(poll)
        clock, move_clock = self.next_clock()
        sums: list[int] = []

        def accept() -> None:
            self._taken, self._checksum = Taken().add(present), sum(sums) % _MODULUS
            move_clock()
            self._settle(poll)

        rows = self.stream(
            clock,
            f"{self.selection.digest} AS digest",
            lambda batch: sums.append(int(batch["digest"].to_numpy().sum())),
        )
        return Delta(rows, accept, self.estimated_rows())

    def _settle(self, poll: Poll) -> None:
        """The graph now equals the table as of this read."""
        is_whole = self.database.read_only or (poll.triggers == self._whole_at_begin and bool(poll.snapshot))
        self._seen, self._trusted = poll, poll.triggers if is_whole else None
        # Without its triggers, the table may have become a view of other files.
        has_triggers = len(poll.triggers) == self._triggers.expected
        self._quiet_stamp = self._stamp if has_triggers or self.database.read_only else None
        if not is_whole and self._whole_triggers is self._whole_at_begin:
            self._whole_triggers = None

    @property
    def _log(self) -> Log:
        if self._reader is None or self._reader.cursor is not self.cursor:
            self._reader = Log(self.cursor, self._triggers, self.selection)
        return self._reader

    def _poll(self) -> Poll:
        try:
            return self._log.poll()
        except duckdb.CatalogException:
            self.restart()
            return Poll()

    def _untaken(self, poll: Poll, is_reset: bool) -> tuple[pa.Table | None, NDArray[np.int64] | None]:
        """The log's new rows; and all of its sequence numbers, where counting cannot tell which are new."""
        span = self.selection.span(self.clock)
        if poll.log_rows is not None and not is_reset:
            log = self._log.after(self._taken.highest, span, poll, poll.log_rows - self._taken.count)
            if self._taken.count + len(log) == poll.log_rows:
                return log, None
        present = self._log.sequence_numbers(poll)
        new = present[~np.isin(present, self._taken.all())]
        if not len(new):
            return None, present
        log = self._log.after(int(new.min()) - 1, span, poll, int((present >= new.min()).sum()))
        return log.filter(np.isin(log["seq"].to_numpy(), new)), present

    def _window_moves(self, clock: Clock) -> Iterator[tuple[pa.Table, NDArray[np.int64]]]:
        """The rows that enter the window and those that leave it, which the table itself still has."""
        old, new = self.selection.span(self.clock), self.selection.span(clock)
        if old is None or new is None:
            return
        for (start, end), (other_start, other_end), weight in ((new, old, 1), (old, new, -1)):
            for span in ((start, min(end, other_start)), (max(start, other_end), end)):
                if span[0] < span[1]:
                    extra = f"listed, {self.selection.digest} AS digest"
                    table = self.cursor.table(self.selection.read(self.selection.edges(span=span), extra))
                    yield table, np.full(len(table), weight, np.int64)

    def _split(self, table: pa.Table, weights: NDArray[np.int64]) -> list[Rows]:
        if not self.selection.vertex_table:
            return [self.rows(table, False, weights)]
        listed = table["listed"].to_numpy()
        return [
            self.rows(table.filter(listed == flag), flag, weights[listed == flag]) for flag in (False, True)
        ]

    def _table_checksum(self, clock: Clock) -> int:
        statement = sql("rows.checksum", digest=self.selection.digest, rows=self.selection.everything(clock))
        return int(self.cursor.value(statement)) % _MODULUS

    def resume(self, position: Position) -> None:
        self.resume_clock(position)
        self._checksum = int(position.state["checksum"])
        if "taken" in position.tables:
            self._taken = Taken().add(position.tables["taken"]["seq"].to_numpy())

    def position(self) -> Position:
        return Position(self._state(), {"taken": pa.table({"seq": self._taken.all()})})

    def checkpoint(self) -> Checkpoint:
        covered = pa.table({"seq": self._taken.all()})
        has_log = self._seen.log_rows is not None

        def commit(token: str) -> None:
            if not has_log:
                raise SourceError(
                    f"the log of the index {self.definition.name!r} was removed; call sync() to restore it"
                )
            self._own_snapshot = token
            with self.recording(token) as cursor:
                if len(covered):
                    with cursor.given(covered):
                        cursor.rows(self._triggers.sql("prune"))

        return Checkpoint(Position(self._state()), commit)

    def checksum(self) -> int:
        return self._checksum

    def _state(self) -> dict[str, object]:
        return {**self.common_state(), "checksum": str(self._checksum)}

    def needs_repair(self) -> bool:
        return self._whole_triggers is None

    def repair(self) -> None:
        database, triggers = self.database, self._triggers
        with database.catalog_lock, database.using(SourceError, "restore change capture") as cursor:
            found = self._poll_once(cursor)
            if len(found.triggers) != triggers.expected or not found.snapshot:
                if not check_still_fits(database, cursor, self.definition):
                    return
                cursor.rows("BEGIN")
                self.entry.add(cursor, self.id_ceiling)
                self.entry.create_macros(cursor)
                triggers.install(cursor)
                cursor.rows("COMMIT")
                found = self._poll_once(cursor)
            elif self._last_fenced not in (found.triggers, None) and not triggers.is_fenced(cursor):
                triggers.raise_fence(cursor)
            if triggers.pass_fence(cursor) and len(found.triggers) == triggers.expected:
                self._whole_triggers = self._last_fenced = found.triggers

    def _poll_once(self, cursor: Cursor) -> Poll:
        try:
            return Log(cursor, self._triggers, self.selection).poll()
        except duckdb.CatalogException:
            return Poll()


def _weighted_sum(table: pa.Table, weights: NDArray[np.int64]) -> int:
    return int((table["digest"].to_numpy() * weights.view(np.uint64)).sum())
