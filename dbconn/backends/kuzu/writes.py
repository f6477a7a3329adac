"""`insert_edges` and `delete_edges`, within a write transaction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from dbconn._window import Clock
from dbconn.backends.definition import Definition
from dbconn.backends.kuzu import buckets
from dbconn.backends.kuzu.buckets import Links
from dbconn.backends.kuzu.database import Database, cypher, literal
from dbconn.backends.kuzu.given import REL_TABLE, Ends, Given
from dbconn.backends.kuzu.nodes import Int64s, int64s
from dbconn.backends.kuzu.schema import NodeTable, Pair, Schema, find_name, rel_properties
from dbconn.backends.kuzu.selection import Selection, match
from dbconn.backends.kuzu.state import Logged
from dbconn.errors import InputError, MissingEdgeError

_FEW = 32  # up to so many, a lookup by primary key for each beats one join with the whole node table


def insert(database: Database, definition: Definition, schema: Schema, given: Given) -> list[Logged]:
    ends = Ends.of(given, schema, definition.details["labelled"])
    plan = _place(schema, given, ends)
    for name, (_, keys) in ends.keys.items():
        _create_missing(database, schema.nodes[name], keys)
    changes = []
    for pair, rows, sources, targets in plan:
        columns = [_keys_of(ends, pair.source, sources), _keys_of(ends, pair.target, targets)]
        columns += [column.take(rows) for column in given.properties.values()]
        created = _create_rels(database, schema, pair, _numbered(columns), _casts(database, pair, given))
        if len(created) != len(rows):
            raise InputError(
                f"only {len(created):,} of {len(rows):,} rows found their nodes; none was inserted"
            )
        changes.append(Logged(pair, Links.of(created), 1, []))
    return changes


def delete(database: Database, definition: Definition, schema: Schema, given: Given) -> list[Logged]:
    ends = Ends.of(given, schema, definition.details["labelled"])
    offsets = np.full(len(ends.labels), -1)
    for name, (numbers, keys) in ends.keys.items():
        offsets[numbers] = _find_nodes(database, schema.nodes[name], keys)
    is_left = np.ones(len(given.sources), bool)
    is_known = (offsets[ends.sources] >= 0) & (offsets[ends.targets] >= 0)
    selection, changes = Selection(database, definition, Clock()), []
    for pair, fits, sources, targets in _orientations(schema, given, ends):
        rows = np.flatnonzero(fits & is_left & is_known)
        if len(rows):
            links = offsets[sources[rows]] << 32 | offsets[targets[rows]]
            found, taken = _delete_rels(selection, pair, given, rows, links)
            is_left[found] = False
            changes += (
                [Logged(pair, Links.of(taken), -1, taken["position"].to_pylist())] if len(taken) else []
            )
    if is_left.any():
        raise MissingEdgeError(
            f"{is_left.sum():,} of the {len(is_left):,} edges to delete are not in {definition.table}, or not "
            "that many times; nothing was deleted"
        )
    return changes


def _orientations(schema: Schema, given: Given, ends: Ends) -> Iterator[tuple[Pair, Any, Int64s, Int64s]]:
    """Each pair with the rows that fit it, and their ends: all as given, and then all reversed."""
    labels = list(schema.nodes)
    for sources, targets in ((ends.sources, ends.targets), (ends.targets, ends.sources)):
        for pair in schema.pairs:
            fits = ends.labels[sources] == labels.index(pair.source)
            fits &= ends.labels[targets] == labels.index(pair.target)
            yield pair, fits & given.is_for(pair.table), sources, targets


def _place(schema: Schema, given: Given, ends: Ends) -> list[tuple[Pair, Int64s, Int64s, Int64s]]:
    """The one pair for each row. A row is reversed only if no pair takes it as it is."""
    plan, homes = [], np.zeros(len(given.sources), np.int64)
    is_open = homes == 0
    for number, (pair, fits, sources, targets) in enumerate(_orientations(schema, given, ends)):
        if number == len(schema.pairs):
            is_open = homes == 0
        rows = np.flatnonzero(fits & is_open)
        homes[rows] += 1
        plan += [(pair, rows, sources[rows], targets[rows])] if len(rows) else []
    if (homes != 1).any():
        row = int((homes != 1).argmax())
        edge = f"{given.sources[row]} to {given.targets[row]}"
        if homes[row]:
            raise InputError(f"several rel tables could join {edge}; name one in a column called {REL_TABLE}")
        pairs = ", ".join(f"{pair.table} from {pair.source} to {pair.target}" for pair in schema.pairs)
        raise InputError(f"no rel table can join {edge}; this index has: {pairs}")
    return plan


def _keys_of(ends: Ends, table: str, nodes: Int64s) -> pa.Array:
    numbers, keys = ends.keys[table]
    return keys.take(np.searchsorted(numbers, nodes))


def _numbered(columns: list[pa.Array]) -> pa.Table:
    named = {f"c{number}": column for number, column in enumerate(columns)}
    return pa.table({**named, "number": np.arange(len(columns[0]))})


def _casts(database: Database, pair: Pair, given: Given) -> dict[str, str]:
    """For each given property, its quoted name and its value in Cypher."""
    types = rel_properties(database, pair.table) if given.properties else {}
    names = [find_name(name, types, f"property of {pair.table}") for name in given.properties]
    return {database.quote(name): f"CAST(c{n} AS {types[name]})" for n, name in enumerate(names, 2)}


def _constant(table: NodeTable, key: pa.Scalar) -> str:
    return f"CAST({literal(str(key.as_py()))} AS {table.cast_type})"


def _about(database: Database, table: NodeTable) -> dict[str, str]:
    return {"table": database.quote(table.name), "key": database.quote(table.key), "type": table.cast_type}


def _is_few(*columns: pa.Array) -> bool:
    """Whether to write the keys as literals, in which a backslash or a control character is not safe."""
    texts = (str(key) for column in columns for key in column.to_pylist())
    return len(columns[0]) <= _FEW and all(text.isprintable() and "\\" not in text for text in texts)


def _find_nodes(database: Database, table: NodeTable, keys: pa.Array) -> Int64s:
    """Each key's offset, or -1."""
    offsets, about = np.full(len(keys), -1), _about(database, table)
    if _is_few(keys):
        for number, key in enumerate(keys):
            for (offset,) in database.rows(cypher("writes.find_node", value=_constant(table, key), **about)):
                offsets[number] = offset
    else:
        found = database.table(cypher("writes.find_nodes", **about), given=_numbered([keys]))
        offsets[int64s(found["number"])] = int64s(found["position"])
    return offsets


def _create_missing(database: Database, table: NodeTable, keys: pa.Array) -> None:
    missing = keys.filter(_find_nodes(database, table, keys) < 0)
    if len(missing) and table.type == "SERIAL":
        raise InputError(
            f"{table.name} has no node {missing[0]}, and its SERIAL keys cannot be chosen; create the node first. "
            "Nothing was inserted"
        )
    if len(missing):
        database.run(cypher("writes.create_nodes", **_about(database, table)), given=_numbered([missing]))


def _create_rels(
    database: Database, schema: Schema, pair: Pair, rows: pa.Table, casts: dict[str, str]
) -> pa.Table:
    source, target = schema.nodes[pair.source], schema.nodes[pair.target]
    fragments = {
        "table": database.quote(pair.table),
        "properties": ", ".join(f"{name}: {value}" for name, value in casts.items()),
        "others": "".join(f", c{number + 2}" for number in range(len(casts))),
        "link": cypher("rows.link"),
    }
    for end, table in (("source", source), ("target", target)):
        about = _about(database, table)
        fragments |= {end: about["table"], f"{end}_key": about["key"], f"{end}_type": about["type"]}
    if not _is_few(rows["c0"], rows["c1"]):
        return database.table(cypher("writes.insert", **fragments), given=rows)
    created = []
    for row in (rows.take([number]) for number in range(len(rows))):
        keys = {
            "source_value": _constant(source, row["c0"][0]),
            "target_value": _constant(target, row["c1"][0]),
        }
        created.append(database.table(cypher("writes.insert_one", **fragments, **keys), given=row))
    return pa.concat_tables(created)


def _delete_rels(
    selection: Selection, pair: Pair, given: Given, rows: Int64s, links: Int64s
) -> tuple[Int64s, pa.Table]:
    """Deletes one rel for each row that has one. Returns those rows, and the rels."""
    database = selection.database
    sources = buckets.ends(links)[0]
    mask = np.zeros(buckets.BUCKETS, bool)
    mask[buckets.bucket_of(sources)] = True
    near = [
        cypher("rows.in_range", start=sources.min(), end=sources.max() + 1),
        buckets.in_buckets("dbconn_a"),
    ]

    # Properties are compared as Kùzu prints them, which suits every type.
    casts = _casts(database, pair, given)
    wanted = pa.table({"number": rows, "link": links})
    if casts:
        columns = [
            wanted["link"],
            wanted["link"],
            *(column.take(rows) for column in given.properties.values()),
        ]
        values = "".join(f", CAST({value} AS STRING) AS p{n}" for n, value in enumerate(casts.values()))
        printed = database.table(cypher("writes.as_stored", values=values), given=_numbered(columns))
        printed = printed.sort_by("number").drop_columns("number")
        wanted = pa.table(wanted.columns + printed.columns, wanted.column_names + printed.column_names)
    values = "".join(f", CAST(e.{name} AS STRING) AS p{n}" for n, name in enumerate(casts))
    rels = selection.of_any_time(pair, *near)
    statement = cypher("writes.candidates", rels=rels, link=cypher("rows.link"), values=values)
    candidates = database.table(statement, mask=mask.tolist()).sort_by("position")
    found, chosen = _pair_off(wanted.drop_columns("number"), candidates)

    taken = candidates.take(chosen)
    if len(taken):
        is_few = len(taken) <= _FEW
        which = (
            {"positions": taken["position"].to_pylist()} if is_few else {"given": taken.select(["position"])}
        )
        statement = cypher(
            "writes.delete_few" if is_few else "writes.delete", rels=match(database, pair, *near)
        )
        if (deleted := database.rows(statement, mask=mask.tolist(), **which)[0][0]) != len(taken):
            raise InputError(f"{pair.table} is damaged: {len(taken):,} offsets name {deleted:,} rels")
    return rows[found], taken


def _pair_off(wanted: pa.Table, candidates: pa.Table) -> tuple[Int64s, Int64s]:
    """Row numbers of the two, such that the k-th of equal wanted rows has the k-th candidate that equals it."""
    classes = np.zeros(len(wanted) + len(candidates), np.int64)
    for name in wanted.column_names:
        column = pa.chunked_array(wanted[name].chunks + candidates[name].chunks).combine_chunks()
        codes = int64s(column.dictionary_encode(null_encoding="encode").indices)
        classes = np.unique(classes * len(classes) + codes, return_inverse=True)[1]
    ours, theirs = (part * len(classes) + _ranks(part) for part in np.split(classes, [len(wanted)]))
    _, found, chosen = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    return found, chosen


def _ranks(classes: Int64s) -> Int64s:
    """For each item, the number of equal ones before it."""
    order = np.argsort(classes, kind="stable")
    ranks = np.empty(len(classes), np.int64)
    ranks[order] = np.arange(len(classes)) - np.searchsorted(classes[order], classes[order])
    return ranks
