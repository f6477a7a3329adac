from typing import Any, NamedTuple


class Row(NamedTuple):
    id: int
    src: Any
    dst: Any
    score: float = 1.0
    ts: Any = None


class Driver:
    """A database file with a table of Rows and a table of vertices, written to in its own language.

    A subclass provides:
      open(attach=True, read_only=False)   sets `manager`; with attach=False, a connection that dbconn never sees
      close()
      create_tables(key="BIGINT", time="BIGINT", table="edges")   types as DuckDB spells them
      drop_table()
      create_index(with_vertices=False, **options)
      insert(rows), delete(ids), update(id, **columns), add_vertices(keys), delete_vertex(key)
      load(sources, targets)               bulk-loads two Arrow arrays
      pairs()                              the table's (src, dst), sorted
      internal_tables()                    the names of dbconn's own tables
      begin(), commit(), rollback()
      ask(function, *arguments, index="edges")   one query function, with its arguments as parameters
      labels()                             {vertex: component id}, by query functions, in one statement
      where(text)                          a predicate on `score` or `ts`, in the database's language
    """

    key_types: tuple[str, ...]
    needs_sync = False  # whether plain writes are seen only at sync()
    lists_every_end = False  # whether an edge's ends always stand in the vertex table, and outlive it

    def __init__(self, folder):
        self.folder = folder
        self.manager = None
        self.table = "edges"

    def reopen(self, **options):
        self.close()
        return self.open(**options)

    def settle(self):
        """Whatever this kind of capture needs before a query sees a write."""
        if self.needs_sync:
            for index in self.manager.indexes():
                index.sync()

    def indexed(self, pairs, **options):
        """An index over a new table of these pairs, whose row ids count from 0."""
        self.create_tables(
            **{name: options.pop(name) for name in ("key", "time", "table") if name in options}
        )
        self.insert([Row(number, *pair) for number, pair in enumerate(pairs)])
        return self.create_index(**options)
