"""The node tables dbconn_indexes and dbconn_log. All of this is called within a transaction."""

import json
import time
from collections.abc import Sequence

import numpy as np

from dbconn._window import Clock
from dbconn.backends.definition import Definition, new_uid
from dbconn.backends.kuzu.buckets import Links
from dbconn.backends.kuzu.database import Database, cypher
from dbconn.backends.kuzu.schema import Pair, Table, list_tables
from dbconn.backends.kuzu.state import Logged
from dbconn.backends.protocol import Bookmark

_INDEXES, _LOG = "DBCONN_INDEXES", "DBCONN_LOG"
_LONGEST_ENTRY = 10_000  # rels; beyond this a scan is cheap beside the write, and the entry only counts them


def definitions(database: Database) -> list[Definition]:
    if _INDEXES not in list_tables(database):
        return []
    return [Definition.from_json(text) for _, text in sorted(database.rows(cypher("catalog.definitions")))]


class Entry:
    """One index's node in the catalog, and its entries in the log."""

    def __init__(self, database: Database, definition: Definition) -> None:
        self._database, self._definition, self._uid = database, definition, definition.uid

    def read(self, tables: dict[str, Table]) -> tuple[Bookmark, Clock] | None:
        rows = self._database.rows(cypher("catalog.get"), uid=self._uid) if _INDEXES in tables else []
        if not rows:
            return None
        snapshot, id_ceiling, clock = rows[0]
        return Bookmark(snapshot or None, id_ceiling), Clock.from_json(json.loads(clock))

    def write(self, bookmark: Bookmark, clock: Clock) -> None:
        """Adds the node, and the catalog, where they are missing."""
        database, tables = self._database, list_tables(self._database)
        if _INDEXES not in tables:
            database.run(cypher("catalog.create"))
        if self.read(tables) is None:
            definition = self._definition.to_json()
            database.run(cypher("catalog.add"), uid=self._uid, created=time.time_ns(), definition=definition)
        values = {"snapshot": bookmark.snapshot or "", "clock": json.dumps(clock.to_json())}
        database.run(cypher("catalog.set"), uid=self._uid, id_ceiling=bookmark.id_ceiling, **values)

    def remove(self) -> None:
        database, tables = self._database, list_tables(self._database)
        self.prune([])
        if _INDEXES in tables:
            database.run(cypher("catalog.remove"), uid=self._uid)
        if not definitions(database):
            for table in (_LOG, _INDEXES):
                database.run(cypher("catalog.drop", table=table))

    def append(self, changes: Sequence[Logged]) -> str:
        """Returns the new entry's name."""
        if _LOG not in list_tables(self._database):
            self._database.run(cypher("catalog.create_log"))
        count, name = sum(len(each.rels.links) for each in changes), new_uid()
        parts = [_to_json(each) for each in changes] if count <= _LONGEST_ENTRY else None
        text = json.dumps({"format": 1, "rels": count, "parts": parts})
        self._database.run(cypher("catalog.append"), entry=name, uid=self._uid, changes=text)
        return name

    def logged(self, tables: dict[str, Table], names: Sequence[str]) -> list[Logged] | None:
        """The changes in these entries; None if one is gone, damaged, or too long to list them."""
        found = dict(self._database.rows(cypher("catalog.entries"), uid=self._uid) if _LOG in tables else [])
        try:
            return [_from_json(**part) for name in names for part in json.loads(found[name])["parts"]]
        except (KeyError, TypeError, ValueError):
            return None

    def prune(self, kept: Sequence[str]) -> None:
        if _LOG in list_tables(self._database):
            self._database.run(cypher("catalog.prune"), uid=self._uid, kept=["", *kept])


def _to_json(logged: Logged) -> dict[str, object]:
    rels = {name: values.tolist() for name, values in logged.rels._asdict().items()}
    return {"pair": logged.pair, "sign": logged.sign, "offsets": logged.offsets, **rels}


def _from_json(
    pair: list[str], sign: int, offsets: list[int], links: list[int], digests: list[int]
) -> Logged:
    return Logged(Pair(*pair), Links(np.array(links, np.int64), np.array(digests, np.uint64)), sign, offsets)
