"""A small edge table in each database, written and read by that database's own client."""

import duckdb
import networkx as nx

import dbconn

EDGES = [(1, 2), (2, 3), (10, 11)]


def partition(labels):
    groups = {}
    for vertex, component in labels:
        groups.setdefault(component, []).append(vertex)
    return sorted(map(sorted, groups.values()))


def components_of(edges):
    return sorted(map(sorted, nx.connected_components(nx.Graph(edges))))


class DuckDBStore:
    INSERT = "INSERT INTO edges VALUES ({}, {})"
    DELETE = "DELETE FROM edges WHERE src = {} AND dst = {}"
    EDGES = "SELECT src, dst FROM edges"
    LABELS = "SELECT vertex, component_id FROM dbconn.edges_labels"
    IS_BEHIND = "SELECT is_behind FROM dbconn.edges_labels_status"
    TABLES = "SELECT table_name FROM information_schema.tables ORDER BY ALL"
    OPEN = "import duckdb; connection = database = duckdb.connect(path)"

    def __init__(self, folder, capture="trigger"):
        self.path = folder / "graph.duckdb"
        with duckdb.connect(self.path) as connection, dbconn.attach(connection) as manager:
            connection.execute("CREATE TABLE edges (src BIGINT, dst BIGINT)")
            connection.executemany("INSERT INTO edges VALUES (?, ?)", EDGES)
            manager.create_index("edges", capture=capture)

    expected = staticmethod(components_of)

    def open(self):
        return duckdb.connect(self.path)

    @staticmethod
    def beside(manager):
        """A connection to the manager's database that dbconn knows nothing of."""
        return manager.connection.cursor()

    @staticmethod
    def rows(connection, statement):
        return connection.execute(statement).fetchall()
