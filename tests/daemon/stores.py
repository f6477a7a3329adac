"""A small edge table in each database, written and read by that database's own client."""

from contextlib import closing, contextmanager

import duckdb
import networkx as nx

import dbconn
from tests.drivers.kuzu import LIBRARY, library, open_database, run

EDGES = [(1, 2), (2, 3), (10, 11)]


def partition(labels):
    groups = {}
    for vertex, component in labels:
        groups.setdefault(component, []).append(vertex)
    return sorted(map(sorted, groups.values()))


class Store:
    VERTICES = ()

    def __init__(self, folder):
        self.path = folder / self.FILE

    def expected(self, edges):
        graph = nx.Graph(edges)
        graph.add_nodes_from(self.VERTICES)
        return sorted(map(sorted, nx.connected_components(graph)))

    def labelled(self):
        """What a client without dbconn finds."""
        with self.open() as connection:
            assert not self.is_behind(connection)
            return partition(self.rows(connection, self.LABELS))


class DuckDBStore(Store):
    FILE = "graph.duckdb"
    INSERT = "INSERT INTO edges VALUES ({}, {})"
    DELETE = "DELETE FROM edges WHERE src = {} AND dst = {}"
    EDGES = "SELECT src, dst FROM edges"
    LABELS = "SELECT vertex, component_id FROM dbconn.edges_labels"
    TABLES = "SELECT table_name FROM information_schema.tables ORDER BY ALL"
    OPEN = "import duckdb; connection = database = duckdb.connect(path)"

    def create(self, capture):
        with self.open() as connection, dbconn.attach(connection) as manager:
            connection.execute("CREATE TABLE edges (src BIGINT, dst BIGINT)")
            connection.executemany("INSERT INTO edges VALUES (?, ?)", EDGES)
            manager.create_index("edges", capture=capture)

    def open(self):
        return duckdb.connect(self.path)

    @staticmethod
    def beside(manager):
        """A connection to the manager's database that dbconn knows nothing of."""
        return manager.connection.cursor()

    @staticmethod
    def rows(connection, statement):
        return connection.execute(statement).fetchall()

    @staticmethod
    def is_behind(connection):
        return connection.execute("SELECT is_behind FROM dbconn.edges_labels_status").fetchall() != [(False,)]


class KuzuStore(Store):
    FILE = f"graph.{LIBRARY}"
    VERTICES = range(180)
    INSERT = "MATCH (a:nodes {{id: {}}}), (b:nodes {{id: {}}}) CREATE (a)-[:edges]->(b)"
    DELETE = "MATCH (:nodes {{id: {}}})-[e:edges]->(:nodes {{id: {}}}) DELETE e"
    EDGES = "MATCH (a)-[:edges]->(b) RETURN a.id, b.id"
    LABELS = "MATCH (l:dbconn_edges_labels) RETURN l.vertex, l.component_id"
    TABLES = "CALL show_tables() RETURN name ORDER BY name"
    OPEN = f"import {LIBRARY} as k; database = k.Database(path); connection = k.Connection(database)"

    def create(self, capture):
        with self.open() as connection, dbconn.attach(connection) as manager:
            run(connection, "CREATE NODE TABLE nodes (id INT64 PRIMARY KEY)")
            run(connection, "CREATE REL TABLE edges (FROM nodes TO nodes)")
            run(connection, "UNWIND $ids AS id CREATE (:nodes {id: id})", ids=list(self.VERTICES))
            manager.create_index("edges", capture=capture).insert_edges(EDGES)

    @contextmanager
    def open(self):
        with closing(open_database(self.path)) as database, library.Connection(database) as connection:
            yield connection

    @staticmethod
    def beside(manager):
        return library.Connection(manager.connection.database)

    @staticmethod
    def rows(connection, statement):
        return list(map(tuple, run(connection, statement)))

    @staticmethod
    def is_behind(connection, table="dbconn_edges_labels_status"):
        [[query]] = run(connection, f"MATCH (s:{table}) RETURN s.is_behind_query")
        return {is_behind for _, is_behind in run(connection, query)} != {False}
