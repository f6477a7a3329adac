"""The functions under the macros: native where the extension is loaded, Arrow UDFs where it is not.

The functions that return lists are Arrow UDFs either way. All stay registered for the life of the DuckDB
instance, since removing one under a running query would crash it; they find their index here.
"""

import itertools
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import _duckdb
import duckdb
import numpy as np
import pyarrow as pa

from dbconn._core import Family, Version
from dbconn._keys import KeyType
from dbconn._queries import View, answer_columns
from dbconn.backends.duckdb import _native
from dbconn.backends.duckdb.cursor import IS_CHECKED_RELEASE, Database
from dbconn.backends.duckdb.names import to_wire, wire_type
from dbconn.errors import ClosedError, InputError, SourceError

_REMEMBERED_CONNECTIONS = 256

# A native instance has a positive number, any other a negative one.
_served: dict[tuple[int, int], Callable[[], Version]] = {}
_key_types: dict[int, KeyType] = {}
_registered: dict[tuple[int, str], object] = {}  # DuckDB does not keep a UDF alive
_python_instances = itertools.count(-1, -1)
_lock = threading.RLock()


def current_version(instance: int, index: int) -> Version:
    current = _served.get((instance, index))
    if current is None:
        raise ClosedError(
            "this index is not open in this process; call dbconn.attach on the connection first"
        )
    return current()


_native.install(_duckdb.__file__, current_version, IS_CHECKED_RELEASE)


def serve(
    database: Database, instance: int, uid: str, keys: KeyType, current: Callable[[], Version] | None
) -> None:
    index = int(uid, 16)
    with _lock:
        if current is None:
            _served.pop((instance, index), None)
            _python_pins.forget(instance, index)
            return
        _served[instance, index], _key_types[index] = current, keys
        wire = wire_type(keys)
        lists = (
            (_path, f"{wire}[]"),
            (_members, f"{wire}[]"),
            (_components, f"STRUCT(vertex {wire}, component_id BIGINT)[]"),
            (_bridges, f"STRUCT(source {wire}, target {wire})[]"),
        )
        for function, result in lists:
            _register(database, instance, f"dbconn{function.__name__}_{wire.lower()}", function, result)


def is_served(instance: int, uid: str) -> bool:
    return (instance, int(uid, 16)) in _served


def instance_of(database: Database) -> int:
    """Numbers the DuckDB instance, and gives it the scalar functions if it has no native ones."""
    with _lock, database.using(SourceError, "register dbconn's functions") as cursor:
        try:
            return int(cursor.value("SELECT dbconn_instance()"))
        except duckdb.CatalogException:
            instance = next(_python_instances)
        for name, (function, result) in _scalar_functions(instance).items():
            _register(database, instance, f"dbconn_{name}", function, result)
        name_instance = _registered[instance, "dbconn_instance"] = lambda: instance
        cursor.raw.create_function("dbconn_instance", name_instance, [], "BIGINT")
        return instance


def _register(
    database: Database, instance: int, name: str, function: Callable[..., Any], result: str
) -> None:
    if (instance, name) not in _registered:
        options: dict[str, Any] = {"type": "arrow", "null_handling": "special", "side_effects": True}
        with database.using(SourceError, "register dbconn's functions") as cursor:
            cursor.raw.create_function(name, function, None, cursor.raw.sqltype(result), **options)
        _registered[instance, name] = function


class _PythonPins:
    """One version for each statement. A UDF cannot tell when its statement ends, so a pin lasts until the
    connection's next one, or until many other connections have come."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pins: OrderedDict[tuple[int, int, int], tuple[int, Version]] = OrderedDict()
        self._evicted: OrderedDict[tuple[int, int, int], None] = OrderedDict()

    def pin(self, instance: int, index: int, connection: int, query: int) -> Version:
        key = (instance, index, connection)
        with self._lock:
            if key in self._pins and self._pins[key][0] == query:
                self._pins.move_to_end(key)
                return self._pins[key][1]
            self._pins.pop(key, None)
            if (instance, index, query) in self._evicted:
                raise ClosedError("this statement was left half-read for too long; run it again")
        version = current_version(instance, index)
        with self._lock:
            _, version = self._pins.setdefault(key, (query, version))
            if len(self._pins) > _REMEMBERED_CONNECTIONS:
                old, (old_query, _) = self._pins.popitem(last=False)
                self._evicted[old[0], old[1], old_query] = None
            if len(self._evicted) > 256 * _REMEMBERED_CONNECTIONS:
                self._evicted.popitem(last=False)
        return version

    def find(self, instance: int, index: int, query: int) -> Version | None:
        with self._lock:
            pins = reversed(self._pins.items())
            return next(
                (pin for key, (asker, pin) in pins if key[:2] == (instance, index) and asker == query), None
            )

    def forget(self, instance: int, index: int) -> None:
        with self._lock:
            for key in [key for key in self._pins if key[:2] == (instance, index)]:
                self._evicted[instance, index, self._pins.pop(key)[0]] = None


_python_pins = _PythonPins()


def _scalar_functions(instance: int) -> dict[str, tuple[Callable[..., pa.Array], str]]:
    def pinned(index: Any, connection: Any, query: Any) -> Version:
        return _python_pins.pin(instance, index[0].as_py(), connection[0].as_py(), query[0].as_py())

    def ask(
        question: Callable[..., Any], index: Any, connection: Any, query: Any, *arguments: Any
    ) -> pa.Array:
        version, keys = pinned(index, connection, query), _key_types[index[0].as_py()]
        return answer_columns(version, question, [_argument(keys, argument) for argument in arguments])

    # DuckDB counts a UDF's parameters, so each has them written out.
    def of_pairs(question: Callable[..., Any]) -> tuple[Callable[..., pa.Array], str]:
        return (
            lambda index, connection, query, a, b: ask(question, index, connection, query, a, b)
        ), "BOOLEAN"

    def of_vertices(question: Callable[..., Any]) -> tuple[Callable[..., pa.Array], str]:
        return (lambda index, connection, query, v: ask(question, index, connection, query, v)), "BIGINT"

    def component_count(index, connection, query):  # type: ignore[no-untyped-def]
        return pa.array(np.full(len(index), pinned(index, connection, query).counts().components))

    def statement(index, connection, query):  # type: ignore[no-untyped-def]
        pinned(index, connection, query)
        return query

    return {
        "connected": of_pairs(Version.connected),
        "two_edge_connected": of_pairs(Version.two_edge_connected),
        "is_bridge": of_pairs(Version.is_bridge),
        "component_id": of_vertices(Version.component_id),
        "component_size": of_vertices(Version.component_size),
        "component_count": (component_count, "BIGINT"),
        "statement": (statement, "UBIGINT"),
    }


def _argument(keys: KeyType, values: pa.ChunkedArray) -> pa.Array:
    kind = values.type
    if kind == pa.null():
        return keys.array(values)
    if pa.types.is_decimal(kind) and kind.scale == 0 and keys.family is Family.INTEGER:
        if kind.precision == 38 and any(value and value < 0 for value in values.to_pylist()):
            raise InputError("HUGEINT and UHUGEINT look alike here; cast the argument to the key's type")
    elif (
        pa.types.is_decimal(kind)
        or pa.types.is_floating(kind)
        or pa.types.is_temporal(kind)
        or kind == pa.bool_()
    ):
        raise InputError(
            "a key must be an integer, VARCHAR, UUID or BLOB, and is never rounded; cast the argument to the key's type"
        )
    return keys.plain(values)


def _view(instance: Any, index: Any, query: Any) -> View:
    key = (instance[0].as_py(), index[0].as_py(), query[0].as_py())
    version = _native.pinned(*key) if key[0] > 0 else _python_pins.find(*key)
    if version is None:
        raise ClosedError("the index was closed while this statement ran")
    return View(version, _key_types[key[1]])


def _keys_in(view: View, values: pa.ChunkedArray) -> list[Any]:
    keys, array = view._keys, _argument(view._keys, values)
    view._version().component_id(array)  # refuses what the scalar functions refuse
    found: list[Any] = array.to_pylist()
    if keys.family is Family.INTEGER:
        return [key if key is None else int(key) for key in found]
    return [key.encode() if keys.family is Family.BINARY and isinstance(key, str) else key for key in found]


def _lists(keys: KeyType, items: list[pa.Array | None]) -> pa.Array:
    arrays = [to_wire(keys, pa.array([], keys.arrow) if item is None else item) for item in items]
    offsets = np.cumsum([0, *map(len, arrays)])
    return pa.LargeListArray.from_arrays(
        offsets, pa.concat_arrays(arrays), mask=pa.array([item is None for item in items])
    )


def _repeated(view: View, table: pa.Table, times: int) -> pa.Array:
    columns = [column.combine_chunks() for column in table.columns]
    fields = [
        c if name == "component_id" else to_wire(view._keys, c)
        for name, c in zip(table.column_names, columns, strict=True)
    ]
    items = pa.StructArray.from_arrays(fields, table.column_names)
    return pa.concat_arrays([pa.LargeListArray.from_arrays([0, len(items)], items)] * times)


# DuckDB reads a UDF's annotations as SQL types, so these have none.
def _path(instance, index, query, a, b):  # type: ignore[no-untyped-def]
    view = _view(instance, index, query)
    keys = view._keys
    paths = map(view.path, _keys_in(view, a), _keys_in(view, b))
    return _lists(keys, [path and keys.typed(keys.array(path)) for path in paths])


def _members(instance, index, query, v):  # type: ignore[no-untyped-def]
    view = _view(instance, index, query)
    return _lists(view._keys, [view.members(key) for key in _keys_in(view, v)])


def _components(instance, index, query):  # type: ignore[no-untyped-def]
    view = _view(instance, index, query)
    return _repeated(view, view.components(), len(index))


def _bridges(instance, index, query):  # type: ignore[no-untyped-def]
    view = _view(instance, index, query)
    return _repeated(view, view.bridges(), len(index))
