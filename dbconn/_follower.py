"""Keeps one graph equal to its table: recovery, catching up, rebuilding and snapshots."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from dbconn._build import build
from dbconn._core import Version
from dbconn._progress import with_progress
from dbconn._results import Changes, Snapshot
from dbconn.backends.definition import Definition, new_uid
from dbconn.backends.protocol import Backend, Delta, OutOfStep, Position
from dbconn.errors import (
    BusyError,
    CapacityError,
    ClosedError,
    Error,
    MissingEdgeError,
    RecoveryWarning,
    SnapshotError,
    SourceError,
)
from dbconn.graph import Graph
from dbconn.snapshot import manifest
from dbconn.snapshot.read import read_graph, read_labels, read_other_tables
from dbconn.snapshot.store import Store
from dbconn.snapshot.write import summary, write_snapshot

logger = logging.getLogger("dbconn")

# An open index reserves this many component ids in the catalog and gives the rest back at close. After a
# crash the next one starts beyond them, so no id that was ever seen is used again.
ID_RESERVATION = 2**40
LONG_LOG = 250_000  # rows; and at least a quarter of the edges, so that snapshots cost O(1) a change
_RETRY_SECONDS = 30.0
_NOTHING = Changes()


@dataclass(frozen=True)
class Parked:
    """A graph that stays in memory while its database is closed."""

    graph: Graph
    position: Position
    token: str | None
    unsaved: int


class Follower:
    def __init__(self, backend: Backend, definition: Definition, directory: Path | None) -> None:
        self.definition, self.read_only = definition, backend.read_only
        self.store = Store(directory, definition.uid) if directory else None
        self.source = backend.open(definition)
        self.lock = threading.RLock()
        self.graph = Graph._of(definition.shape, build(definition.shape, [])[0])
        self.subscribers: list[Callable[[Changes], object]] = []
        self.is_started = False
        self.generation = 0  # grows whenever the graph changes
        self.unsaved = 0  # rows taken since the last snapshot
        self.last_snapshot: Snapshot | None = None
        self.last_sync: datetime | None = None
        self.last_error: str | None = None
        self.sync_error: str | None = None  # why the background sync's last round failed
        self.labels: tuple[object, pa.Table] | None = None  # what the labels table holds, and of which state
        self._writing = threading.RLock()  # taken before `lock`, around whatever writes to the database
        self._token: str | None = None
        self._must_rebuild: OutOfStep | None = OutOfStep("it is new", is_routine=True)
        self._must_look = True  # the next catch-up is thorough
        self._must_save = False
        self._earlier_labels: pa.Table | None = None
        self._retry_after = 0.0
        self._closed: str | None = None
        self._helper: threading.Thread | None = None

    def start(self, *, is_new: bool, parked: Parked | None = None) -> None:
        """A stored index whose table is unreadable still starts: its queries raise until that is mended."""
        stored = self.store.manifests() if self.store else []
        bookmark = self.source.bookmark()
        next_id = max([bookmark.id_ceiling, *(int(content["next_component_id"]) for _, content in stored)])
        if any(folder.name != bookmark.snapshot for folder, _ in stored):
            next_id += ID_RESERVATION  # the database may be older than the ids that were handed out
        if self.read_only:  # nothing can be reserved, and no writer's ids get as far as the clock
            next_id = max(next_id, time.time_ns())
        else:
            self.source.set_id_ceiling(next_id + ID_RESERVATION)
        try:
            if not is_new:
                self._recover(bookmark.snapshot, dict(stored), parked)
        finally:
            self.graph._engine.skip_ids_to(next_id)
        try:
            self._attempt(self._repair)
            self.catch_up()
        except SourceError as error:
            if is_new:
                raise
            logger.warning("%s", error)
        self.maintain()
        if self.store and self._token and not self.read_only:
            self.store.keep_only(self._token)
        self.is_started = True

    def current(self) -> Version:
        """The version that holds every change that capture can see."""
        with self.lock:
            self.catch_up()
            version = self.graph._version()
        self.maintain_aside()
        return version

    def catch_up(self, *, thorough: bool = False) -> Changes:
        with self.lock:
            self.require_open()
            if not (thorough or self._must_look or self._must_rebuild or self.source.may_have_changed()):
                return _NOTHING
            with self.in_step(thorough) as changes:
                return changes

    def rebuild(self) -> Changes:
        """If it is interrupted or runs out of memory, the old graph goes on."""
        with self.lock:
            graph, was_due = self.graph, self._must_rebuild
            self._must_rebuild = OutOfStep("it was asked for", is_routine=True)
            try:
                return self.catch_up()
            except (CapacityError, KeyboardInterrupt):
                if self.graph is graph:
                    self._must_rebuild, self._must_look = was_due, True
                raise

    @contextmanager
    def in_step(self, thorough: bool = True) -> Iterator[Changes]:
        """Catches up, and keeps reading the state of the database that the graph then equals."""
        with self.lock:
            self.require_open()
            changes, reason = _NOTHING, None
            try:
                with self.source.reading():
                    changes, reason = self._follow(thorough or self._must_look)
                    self._must_look, self.last_sync = False, datetime.now(UTC)
                    yield changes
            finally:
                self._announce(changes, reason)

    def _announce(self, changes: Changes, reason: OutOfStep | None) -> None:
        if self.subscribers and (changes.merges or changes.splits):
            for subscriber in list(self.subscribers):
                try:
                    subscriber(changes)
                except Exception:
                    logger.exception("a subscriber of %r failed", self.definition.name)
        if reason and not reason.is_routine:
            self._warn(f"the index {self.definition.name!r} was rebuilt from its table, because {reason}")

    def _follow(self, thorough: bool) -> tuple[Changes, OutOfStep | None]:
        if not self._must_rebuild:
            try:
                return self._apply(self.source.changes(self.graph, thorough)), None
            except OutOfStep as reason:
                self._must_rebuild = reason
            except MissingEdgeError:
                self._must_rebuild = OutOfStep("its log did not match it")
        cause = self._must_rebuild
        return self._rebuild(), cause

    def _apply(self, delta: Delta) -> Changes:
        rows = [part for part in delta.rows if len(part.source)]
        if not rows:
            delta.accept()
            return _NOTHING
        # Ctrl-C between the next two steps must not let the same rows be taken twice.
        self._must_rebuild = OutOfStep("a sync was interrupted", is_routine=True)
        try:
            changes = self.graph._apply(rows)
        except Error:
            self._must_rebuild = None
            raise
        delta.accept()
        self._must_rebuild = None
        self.generation += 1
        self.unsaved += sum(len(part.source) for part in rows)
        return changes

    def _rebuild(self) -> Changes:
        shape, old = self.definition.shape, self.graph
        labels = old.components() if self._earlier_labels is None else self._earlier_labels
        delta = self.source.scan()
        rows = with_progress(delta.rows, self.definition.name, delta.estimated_rows)
        engine, transitions = build(shape, rows, labels, old._engine.next_id())
        self.graph, self._earlier_labels = Graph._of(shape, engine), None
        delta.accept()
        self._must_rebuild, self._must_save = None, True
        self.generation += 1
        return Changes(True, self.graph.edge_count() - old.edge_count(), transitions)

    def _recover(
        self, token: str | None, stored: dict[Path, dict[str, object]], parked: Parked | None
    ) -> None:
        folder = self.store.folder / token if self.store and token else None
        if folder in stored:
            self.last_snapshot = summary(folder, stored[folder])
        try:
            if parked and parked.token == token and token:
                graph, position, self.unsaved = parked.graph, parked.position, parked.unsaved
            elif folder and folder.is_dir():
                content = manifest.read(folder)
                position = Position(content["position"], read_other_tables(folder, content))
                graph = read_graph(folder, content, self.definition.shape)
            else:
                cause = (
                    "its snapshots belong to another state of the database"
                    if stored
                    else "it has no snapshot"
                )
                raise OutOfStep(cause, is_routine=not self.store)
            self.graph = graph
            self.source.resume(position)
            self._must_rebuild, self._token = None, token
            return
        except manifest.Damaged as damage:
            self._must_rebuild = OutOfStep(f"its snapshot {folder} is damaged: {damage}")
        except OutOfStep as reason:
            self._must_rebuild = reason
        for other, content in stored.items():
            with suppress(manifest.Damaged):
                self._earlier_labels = read_labels(other, content, self.definition.shape)
                return

    def snapshot(self) -> Snapshot:
        if self.read_only:
            raise SnapshotError(
                "the database is read-only, so no snapshot can be recorded; open it for writing"
            )
        with self._writing:
            token = new_uid()
            with self.lock:
                self.catch_up()
                checkpoint, saving, graph = self.source.checkpoint(), self.unsaved, self.graph
                if self.store:
                    about = {"index": self.definition.name, "position": checkpoint.position.state}
                    taken = write_snapshot(
                        self.store.folder / token, graph, about, checkpoint.position.tables
                    )
                else:
                    taken = Snapshot(None, graph.vertex_count(), graph.edge_count(), 0, datetime.now(UTC))
            try:
                checkpoint.commit(token)
            except Error:
                if self.store:
                    self.store.discard(token)
                raise
            with self.lock:
                self._token, self.last_snapshot, self.last_error = token, taken, None
                self._must_save, self.unsaved = self.graph is not graph, self.unsaved - saving
            if self.store:
                self.store.keep_only(token)
            return taken

    def maintain(self) -> None:
        """Repairs capture and snapshots, where that is due. No answer depends on either."""
        if not self._is_maintenance_due() or not self._writing.acquire(blocking=False):
            return
        try:
            if not self._closed:
                self._attempt(self._repair)
                if self._is_snapshot_due():
                    self._attempt(self.snapshot)
        finally:
            self._writing.release()

    def maintain_aside(self) -> None:
        """For callers inside a statement. A write can be held up by that very statement, so it gets a
        thread of its own, and is waited for only so long."""
        if self._is_maintenance_due() and not (self._helper and self._helper.is_alive()):
            self._helper = helper = threading.Thread(target=self.maintain, name="dbconn-maintenance")
            helper.start()
            helper.join(timeout=2)

    def _is_maintenance_due(self) -> bool:
        is_due = self.source.needs_repair() or self._is_snapshot_due()
        return is_due and not self.read_only and time.monotonic() >= self._retry_after

    def _is_snapshot_due(self) -> bool:
        is_long = self.unsaved > LONG_LOG and self.unsaved > self.graph.edge_count() // 4
        return (self._must_save or is_long) and not self._must_rebuild

    def _repair(self) -> None:
        if self.source.needs_repair() and not self.read_only:
            self.source.repair()

    def _attempt(self, chore: Callable[[], object]) -> None:
        try:
            chore()
        except (BusyError, ClosedError, SourceError) as error:
            logger.info("%s", error)
        except Error as error:
            self.last_error, self._retry_after = str(error), time.monotonic() + _RETRY_SECONDS
            self._warn(str(error))

    def require_open(self) -> None:
        if self._closed:
            raise ClosedError(self._closed)

    def close(self, *, park: bool = False) -> Parked | None:
        """Snapshots if anything changed; or with `park`, only if one is due, and hands the graph over."""
        with self._writing:
            try:
                if not self.read_only and self.store:
                    self._attempt(self.catch_up)
                    if self._is_snapshot_due() or (self.unsaved and not park and not self._must_rebuild):
                        self._attempt(self.snapshot)
            finally:
                with self.lock:
                    self._closed = "this index's manager is closed; call dbconn.attach again"
                    is_whole = park and not self._must_rebuild and not self._must_save
                    parked = (
                        Parked(self.graph, self.source.position(), self._token, self.unsaved)
                        if is_whole
                        else None
                    )
                if not self.read_only:
                    self._attempt(lambda: self.source.set_id_ceiling(self.graph._engine.next_id()))
                self.abandon(self._closed)
        return parked

    def drop(self, from_database: Callable[[], None], *, with_directory: bool) -> None:
        with self._writing:
            # Files first: a crash in between then leaves an index without a snapshot, which heals.
            if self.store:
                self.store.remove(with_directory=with_directory)
                self._must_save, self._token, self.last_snapshot = True, None, None
            self._closed = f"the index {self.definition.name!r} was dropped"
            with self.lock:  # lets a running catch-up end
                pass
            try:
                from_database()
            except BaseException:
                self._closed = None
                raise
            self.abandon(self._closed)

    def abandon(self, message: str) -> None:
        with self.lock:
            self._closed, self.labels = message, None
            self.source.close()
            self.graph = Graph._of(self.definition.shape, build(self.definition.shape, [])[0])

    @staticmethod
    def _warn(message: str) -> None:
        warnings.warn(message, RecoveryWarning, stacklevel=2)
