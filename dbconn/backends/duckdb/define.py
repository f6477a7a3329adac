"""Checks a request for an index against the database."""

from collections.abc import Sequence
from typing import Any

from dbconn._edges import find_endpoints
from dbconn._keys import KEY_TYPES, KeyType, common_key_type
from dbconn._window import Unit, Window
from dbconn.backends.definition import Definition, Request
from dbconn.backends.duckdb.cursor import Cursor, Database, sql
from dbconn.backends.duckdb.names import Relation, find_column, find_relation, quote
from dbconn.backends.duckdb.predicate import check_predicate
from dbconn.errors import InputError

_TIME_UNITS: dict[str, Unit] = {
    "DATE": "days",
    "TIMESTAMP_NS": "nanoseconds",
    **dict.fromkeys(["TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP WITH TIME ZONE"], "microseconds"),
    **dict.fromkeys(
        ["FLOAT", "DOUBLE", "DECIMAL", *(name for name, key in KEY_TYPES.items() if key.bounds)], "number"
    ),
}


class Inspector:
    def __init__(self, database: Database, cursor: Cursor) -> None:
        self.database, self.cursor = database, cursor
        self.relations = [
            Relation(*row) for row in cursor.rows(sql("inspect.relations"), database=database.name)
        ]

    def find(self, name: object) -> Relation:
        return find_relation(name, self.relations, self.database.name, self.database.current_schema)

    def qualified(self, relation: Relation) -> str:
        return quote(self.database.name, relation.schema, relation.name)

    def columns(self, relation: Relation) -> dict[str, str]:
        return dict(self.cursor.rows(sql("inspect.columns", table=self.qualified(relation))))

    def key_type(self, columns: Sequence[tuple[Relation, str]]) -> KeyType:
        types = {
            f"{relation}.{column}": self._column_key_type(relation, column) for relation, column in columns
        }
        if common := common_key_type(types.values()):
            return common
        listed = ", ".join(f"{column} is {key.name}" for column, key in types.items())
        raise InputError(
            f"the key columns differ in type: {listed}; alter them to one type, or index a view that casts them"
        )

    def _column_key_type(self, relation: Relation, column: str) -> KeyType:
        name = self.columns(relation)[column]
        keys = KEY_TYPES.get("VARCHAR" if name.startswith("ENUM(") and name.endswith(")") else name)
        if keys is None:
            raise InputError(
                f"{relation}.{column} is {name}, but a key must be an integer, VARCHAR, UUID or BLOB, which compare "
                "exactly; alter the column's type, or index a view that casts it"
            )
        if name == "VARCHAR":
            self.cursor.rows(
                sql("inspect.empty_copy", columns=f"{quote(column)} AS key", table=self.qualified(relation))
            )
            if self.cursor.value(sql("inspect.copy_is_collated")):
                raise InputError(
                    f"{relation}.{column} has a collation, but keys are compared byte for byte; remove the collation, "
                    "or index a column or view of normalised keys, such as lower(key)"
                )
        return keys

    def obstacle_to_triggers(self, relations: Sequence[Relation]) -> str | None:
        if not self.database.has_triggers:
            return "this file is in the storage format of DuckDB 1.x, which has no triggers"
        for relation in relations:
            if relation.is_view:
                return f"{relation} is a view, which cannot have triggers"
            place = {"database": self.database.name, "schema": relation.schema, "table": relation.name}
            if self.cursor.value(sql("inspect.has_row_triggers"), **place):
                return f"{relation} has FOR EACH ROW triggers, which DuckDB cannot mix with others"
        return None


def define(database: Database, cursor: Cursor, request: Request) -> Definition:
    inspector = Inspector(database, cursor)
    table = inspector.find(request.table)
    columns = inspector.columns(table)
    source, target = _endpoints(request, list(columns), table)
    details: dict[str, Any] = {
        "table": table[:2],
        "source": source,
        "target": target,
        "vertices": None,
        "time_type": None,
    }
    key_columns = [(table, source), (table, target)]
    if request.vertices:
        listing = inspector.find(request.vertices[0])
        key_columns.append(
            (listing, find_column(request.vertices[1], list(inspector.columns(listing)), listing))
        )
        details["vertices"] = [*listing[:2], key_columns[-1][1]]
    shape = request.shape(inspector.key_type(key_columns), source, target)
    if request.where:
        check_predicate(cursor, database.name, inspector.qualified(table), source, request.where)
    window = None
    if request.window:
        column = find_column(request.window[0], list(columns), table)
        details["time_type"] = columns[column]
        unit = _TIME_UNITS.get(columns[column].split("(")[0]) if not columns[column].endswith("]") else None
        if unit is None:
            raise InputError(
                f"{table}.{column} is {columns[column]}, but a window needs timestamps, dates or numbers"
            )
        window = Window.of(column, unit, request.window[1])

    obstacle = inspector.obstacle_to_triggers([relation for relation, _ in key_columns])
    if obstacle and request.capture == "trigger":
        raise InputError(f'{obstacle}; use capture="scan"')
    capture = "scan" if obstacle or request.capture == "scan" else "trigger"
    reason = "it was asked for" if request.capture != "auto" else obstacle or "the table supports triggers"
    return Definition(
        request.name or table.name, str(table), shape, capture, reason, request.where, window, details
    )


def check_still_fits(database: Database, cursor: Cursor, definition: Definition) -> bool:
    """Raises SourceError unless the tables can be read as defined. Returns whether they can have triggers."""
    inspector, details = Inspector(database, cursor), definition.details
    wanted = [(*details["table"], details["source"]), (*details["table"], details["target"])]
    try:
        found = []
        for schema, name, column in [*wanted, *filter(None, [details["vertices"]])]:
            relation = next(
                (r for r in inspector.relations if quote(*r[:2]).lower() == quote(schema, name).lower()), None
            )
            if relation is None:
                raise InputError(f"its table {Relation(schema, name, False)} was dropped or renamed")
            found.append((relation, find_column(column, list(inspector.columns(relation)), relation)))
        keys, was = inspector.key_type(found), definition.shape.keys
        if common_key_type([keys, was]) != was:
            raise InputError(f"its keys changed from {was.name} to {keys.name}")
        if definition.window:
            columns = inspector.columns(found[0][0])
            now = columns[find_column(definition.window.column, list(columns), found[0][0])]
            if now != details["time_type"]:
                raise InputError(f"its window's column changed from {details['time_type']} to {now}")
    except InputError as error:
        raise definition.cannot_answer(error) from None
    return inspector.obstacle_to_triggers([relation for relation, _ in found]) is None


def reads_a_view(database: Database, cursor: Cursor, definition: Definition) -> bool:
    """A view's rows can change while the database's files do not."""
    read = [definition.details["table"], *filter(None, [definition.details["vertices"]])]
    views = {quote(*r[:2]).lower() for r in Inspector(database, cursor).relations if r.is_view}
    return any(quote(*place[:2]).lower() in views for place in read)


def _endpoints(request: Request, columns: list[str], table: Relation) -> tuple[str, str]:
    given = [find_column(name, columns, table) if name else None for name in (request.source, request.target)]
    obvious = find_endpoints(columns) or (None, None)
    source, target = given[0] or obvious[0], given[1] or obvious[1]
    if source is None or target is None or source == target:
        raise InputError(
            f"name two different columns of {table} as source and target; it has: {', '.join(columns)}"
        )
    return source, target
