"""`manager.connection`: a Connection whose statements dbconn sees, since Kùzu has no triggers to tell it."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from dbconn.backends.kuzu.backend import KuzuBackend
from dbconn.backends.kuzu.database import is_busy, recover_from_refused_begin
from dbconn.backends.kuzu.statement import Statement, split

Parameters = dict[str, Any] | None

# A statement that was prepared before we could see its text may do anything, even commit.
_UNKNOWN = Statement("", frozenset({"CREATE", "SET"}), frozenset())


class Watcher:
    def __init__(self, backend: KuzuBackend, connection: Any) -> None:
        self._backend, self._database = backend, backend.database
        self._connection, self.plain_class = connection, type(connection)
        self.managers = 0
        self._in_transaction = False  # when in doubt, False
        self._uncommitted = False  # whether the open transaction may have written

    def execute(self, query: Any, parameters: Parameters) -> Any:
        if not isinstance(query, str):
            text, bound = getattr(query, "_dbconn_source", ("", None))
            if text and self._database.is_ladybug and query.is_success():
                return self.execute(text, {**(bound or {}), **(parameters or {})})
            return self.run(split(text)[0] if text else _UNKNOWN, partial(self._plain, query, parameters))
        statements = split(query)
        if len(statements) == 1:
            return self.run(statements[0], partial(self._afresh, query, parameters, statements[0]))
        if parameters or self._prepare(query).get_error_message().startswith("Parser exception"):
            return self._plain(query, parameters)  # which refuses it, and runs none of it
        return [self.run(statement, partial(self._plain, statement.text)) for statement in statements]

    def prepare(self, query: str, parameters: Parameters) -> Any:
        asking = Statement(query, frozenset(), split(query)[0].calls)
        prepared = self.run(asking, partial(self.plain_class.prepare, self._connection, query, parameters))
        prepared._dbconn_source = query, parameters
        return prepared

    def run(self, statement: Statement, execute: Callable[[], Any]) -> Any:
        functions = self._backend.functions_in_cypher
        indexes = functions.called(None if statement is _UNKNOWN else statement.calls)

        def attempt(is_exclusive: bool = bool(statement.keywords)) -> Any:
            for served in indexes:
                served.current()
            with functions.pinning(indexes):
                if not is_exclusive:
                    return self._tracking(statement, execute)
                with self._database.turn:
                    return self._tracking(statement, execute)

        try:
            result = attempt()
        except RuntimeError as error:
            if not is_busy(error):
                raise
            result = self._database.when_free(partial(attempt, True))  # a refused statement did nothing
        if statement.keywords and not self._in_transaction:
            functions.catch_up_for_other_connections()
        return result

    def _tracking(self, statement: Statement, execute: Callable[[], Any]) -> Any:
        command = statement.command[:1]
        was_open = self._in_transaction and statement is not _UNKNOWN
        try:
            result = execute()
        except BaseException as error:
            self._leave_transaction()  # most errors roll back
            if not is_busy(error):
                self._mark(statement)  # and one that comes from a checkpoint follows a commit
            elif command == ("BEGIN",):
                recover_from_refused_begin(self._plain)
            raise
        if command == ("BEGIN",):
            self._in_transaction, self._uncommitted = True, False
            if "READ" not in statement.command:
                self._database.writing_thread = threading.get_ident()
        elif command in (("COMMIT",), ("ROLLBACK",)) or not was_open:
            if not was_open or (self._uncommitted and command == ("COMMIT",)):
                self._mark(statement)
            self._leave_transaction()
        else:
            self._uncommitted |= statement.adds_or_removes or statement.sets
        return result

    def _mark(self, statement: Statement) -> None:
        if statement.adds_or_removes or "COMMIT" in statement.keywords:
            self._backend.mark_behind()
        elif statement.sets:
            self._backend.mark_behind(only_filtered=True)

    def _leave_transaction(self) -> None:
        if self._in_transaction:
            self._in_transaction, self._database.writing_thread = False, None

    def _afresh(self, query: str, parameters: Parameters, statement: Statement) -> Any:
        """Ladybug would reuse the prepared statement, and with it the answers that it folded in."""
        asks = self._database.is_ladybug and self._backend.functions_in_cypher.called(statement.calls)
        return self._plain(self._prepare(query, parameters) if parameters and asks else query, parameters)

    def _prepare(self, query: str, parameters: Parameters = None) -> Any:
        self._connection.init_connection()
        return self._database.library.PreparedStatement(self._connection, query, parameters)

    def _plain(self, query: Any, parameters: Parameters = None) -> Any:
        return self.plain_class.execute(self._connection, query, parameters)


class _Watched:
    _dbconn: Watcher

    def execute(self, query: Any, parameters: Parameters = None) -> Any:
        return self._dbconn.execute(query, parameters)

    def prepare(self, query: str, parameters: Parameters = None) -> Any:
        return self._dbconn.prepare(query, parameters)


@cache
def _watched_class(plain: Any) -> type:
    def query_as_arrow(self: _Watched, query: str, chunk_size: int) -> Any:
        statements = split(query)
        execute = partial(plain.query_as_arrow, self, query, chunk_size)
        return self._dbconn.run(statements[0] if len(statements) == 1 else _UNKNOWN, execute)

    extra = {"query_as_arrow": query_as_arrow} if hasattr(plain, "query_as_arrow") else {}
    return type(plain.__name__, (_Watched, plain), extra)


def watch(connection: Any, backend: KuzuBackend) -> None:
    """Turns the connection itself into a subclass, so that every reference to it is watched."""
    if not isinstance(connection, _Watched):
        connection._dbconn = Watcher(backend, connection)
        connection.__class__ = _watched_class(connection.__class__)
    connection._dbconn.managers += 1


def unwatch(connection: Any) -> None:
    watcher = connection._dbconn
    watcher.managers -= 1
    if not watcher.managers:
        connection.__class__ = watcher.plain_class
        del connection._dbconn
