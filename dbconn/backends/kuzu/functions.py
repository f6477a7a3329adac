"""The Cypher functions.

A function is called row by row on Kùzu's worker threads, and cannot tell which statement calls it. So a
manager's connection catches up before a statement, and pins one version for as long as it runs.
"""

import os
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from dbconn._core import Family, Version
from dbconn.backends.definition import Definition
from dbconn.backends.kuzu.database import Database
from dbconn.backends.kuzu.given import unlabelled
from dbconn.backends.kuzu.source import RelSource
from dbconn.errors import BusyError, ClosedError, Error, InputError, RecoveryWarning

# By suffix: the number of keys, and the result's type. Keys arrive as STRING, to which every type is cast
# exactly, so one signature serves any index that ever has the name.
SIGNATURES = {
    "connected": (2, "BOOL"),
    "two_edge_connected": (2, "BOOL"),
    "is_bridge": (2, "BOOL"),
    "component_id": (1, "INT64"),
    "component_size": (1, "INT64"),
    "component_count": (0, "INT64"),
}
_CATCH_UP_SECONDS = 60.0


class Served:
    """One index, as its functions see it."""

    def __init__(
        self, source: RelSource, current: Callable[[], Version], latest: Callable[[], Version]
    ) -> None:
        self.source, self.current, self.latest = source, current, latest
        self.pinned: Version | None = None
        self.pinned_generation = self.statements = 0
        self.is_asked_elsewhere = False
        self.catching_up: Future[None] | None = None
        definition = source.definition
        self.key: Callable[[str], Any] = str
        if definition.details["labelled"]:
            self.key = self._labelled
        elif definition.shape.keys.family is Family.INTEGER:
            self.key = self._integer
        self._prefixes: tuple[str, ...] = ()

    def _integer(self, text: str) -> int:
        try:
            return int(text)
        except ValueError:
            raise InputError(f"this index's keys are integers, but got {text!r}; cast it to one") from None

    def _labelled(self, text: str) -> str:
        if not text.startswith(self._prefixes):
            self._prefixes = tuple(f"{label}:" for label in self.source.labels)
            if not text.startswith(self._prefixes):
                raise unlabelled(text, self.source.labels)
        return text


class _Slot:
    """One function's name. Removing a function could pull it from under a query, so it stays until the
    database closes, and answers for whichever index has the name."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.target: tuple[Functions, Served, Callable[..., Any]] | None = None

    def function(self, arity: int) -> Callable[..., Any]:
        ask = self._ask
        by_arity: list[Callable[..., Any]] = [lambda: ask(), lambda a: ask(a), lambda a, b: ask(a, b)]
        return by_arity[arity]  # Kùzu counts the parameters

    def _ask(self, *keys: str) -> Any:
        if (target := self.target) is None:
            raise ClosedError(f"the index of {self.name} was dropped, or is not open; call dbconn.attach")
        functions, served, query = target
        if functions.keeps_constants:
            functions.defeat_constant_folding()
        return query(served.pinned or functions.unpinned(served), *map(served.key, keys))


_slots: weakref.WeakKeyDictionary[Any, dict[str, _Slot]] = weakref.WeakKeyDictionary()
_QUERIES: dict[str, Callable[..., Any]] = {
    "component_id": lambda version, vertex: version.component_id(vertex) or None,
    "component_count": lambda version: version.counts().components,
}


class _NoCache(dict[Any, Any]):
    def __setitem__(self, key: Any, value: Any) -> None:
        pass


class Functions:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.keeps_constants = database.is_ladybug
        self._slots = _slots.setdefault(database.handle, {})
        self._served: dict[str, Served] = {}  # by uid
        self._changed = threading.Condition()
        self._thread = threading.local()
        self._waiting_workers = 0

    def require_free_names(self, definition: Definition) -> None:
        for suffix in SIGNATURES:
            name = f"{definition.name}_{suffix}"
            slot = self._slots.get(_upper(name))
            if slot.target if slot else self._database.has_function(name):
                raise InputError(
                    f"an index called {definition.name!r} would hide the function {name}; pass another name="
                )

    def serve(self, served: Served) -> None:
        definition = served.source.definition
        for suffix, (arity, returns) in SIGNATURES.items():
            name = f"{definition.name}_{suffix}"
            if _upper(name) not in self._slots:
                slot = _Slot(name)
                try:
                    self._database.add_function(name, slot.function(arity), arity, returns)
                except Error as error:
                    if not (self._database.read_only and "IO exception" in str(error)):
                        raise
                    warnings.warn(
                        f"the index {definition.name!r} answers in Python only, as Kùzu adds a Cypher function only "
                        f"where it can write its log; copy the database to a writable folder to get them ({error})",
                        RecoveryWarning,
                        stacklevel=2,
                    )
                    break
                self._slots[_upper(name)] = slot
            self._slots[_upper(name)].target = self, served, _QUERIES.get(suffix) or getattr(Version, suffix)
        self._served[definition.uid] = served

    def withdraw(self, definition: Definition) -> None:
        served = self._served.pop(definition.uid, None)
        for slot in self._slots.values():
            if slot.target and slot.target[1] is served:
                slot.target = None

    def called(self, names: Iterable[str] | None) -> set[Served]:
        """The indexes that functions of these names belong to; with None, all."""
        if names is None:
            return set(self._served.values())
        slots = (self._slots.get(_upper(name.replace("``", "`"))) for name in names)
        return {target[1] for slot in slots if slot and (target := slot.target)}

    @contextmanager
    def pinning(self, indexes: set[Served]) -> Iterator[None]:
        """Statements share a pinned version. One that needs a later version waits for them to end."""
        needed = {served: served.source.generation for served in indexes}
        with self._changed:
            self._changed.wait_for(
                lambda: all(not s.statements or s.pinned_generation >= needed[s] for s in indexes)
            )
            fresh = {s: (s.source.generation, s.latest()) for s in indexes if not s.statements}
            for served in indexes:
                served.pinned_generation, served.pinned = fresh.get(served) or (
                    served.pinned_generation,
                    served.pinned,
                )
                served.statements += 1
        self._thread.is_pinning = bool(indexes)
        try:
            yield
        finally:
            self._thread.is_pinning = False
            with self._changed:
                for served in indexes:
                    served.statements -= 1
                    if not served.statements:
                        served.pinned = None
                self._changed.notify_all()

    def unpinned(self, served: Served) -> Version:
        """For a statement on some other connection."""
        if not served.source.may_have_changed():
            if not served.is_asked_elsewhere and _is_worker():
                served.is_asked_elsewhere = True
            return served.latest()
        if not _is_worker():
            return served.current()
        # Catching up takes queries, and those take a worker. The last one must not wait for them.
        served.is_asked_elsewhere = True
        workers = self._database.handle.max_num_threads or os.cpu_count() or 1
        with self._changed:
            if served.catching_up is None or served.catching_up.done():
                served.catching_up = _in_background(served.current)
            self._waiting_workers += 1
            job, patience = served.catching_up, _CATCH_UP_SECONDS if self._waiting_workers < workers else 0
        try:
            job.result(patience)
        except TimeoutError:
            raise BusyError(
                f"the index {served.source.definition.name!r} is behind a write, and cannot catch up inside this "
                "statement; run it again after index.sync(), or run it on manager.connection"
            ) from None
        finally:
            with self._changed:
                self._waiting_workers -= 1
        return served.latest()

    def catch_up_for_other_connections(self) -> None:
        """After a write. Once other connections are known to ask, they should never find an index behind."""
        for served in list(self._served.values()):
            if served.is_asked_elsewhere:
                with suppress(Error):  # the next query raises it
                    served.current()

    def defeat_constant_folding(self) -> None:
        """Ladybug calls a function with constant arguments while it prepares a statement, and keeps the answer."""
        frame = sys._getframe(3).f_back  # above the slot's two frames and Ladybug's wrapper
        if frame is None or getattr(self._thread, "is_pinning", False):
            return
        caller = frame.f_locals.get("self")
        if isinstance(caller, self._database.library.PreparedStatement):
            raise InputError(
                "Ladybug would keep this answer for ever; prepare the statement on manager.connection, or pass "
                "its text to execute()"
            )
        if "prepare" in frame.f_code.co_name:
            caller._pybind_implicit_prepared_cache = _NoCache()  # type: ignore[union-attr]


def _upper(name: str) -> str:
    """Letter by letter, as Kùzu folds a function's name."""
    return name.upper() if name.isascii() else "".join(c.upper() if len(c.upper()) == 1 else c for c in name)


def _is_worker() -> bool:
    """Whether Kùzu started this thread, so that only our own frames, and Ladybug's wrapper, are on it."""
    frame = sys._getframe()
    while frame.f_back:
        frame = frame.f_back
    return frame.f_code.co_filename == __file__ or frame.f_globals.get("__name__") == "ladybug.connection"


def _in_background(work: Callable[[], object]) -> Future[None]:
    future: Future[None] = Future()

    def run() -> None:
        try:
            work()
            future.set_result(None)
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="dbconn-catch-up").start()
    return future
