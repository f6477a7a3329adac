"""Builds an index, changes the table with plain SQL, asks in SQL, and recovers from a snapshot.

python examples/demo.py [EDGE_LIST]
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import duckdb

import dbconn
from dbconn.readers import read_edges

# A 500 × 500 grid of streets, a third of them missing.
CITY = """
CREATE TABLE roads AS
SELECT n AS src, n + step AS dst FROM range(250000) t(n), (VALUES (1), (500)) s(step)
WHERE n + step < 250000 AND (step = 500 OR n % 500 < 499) AND hash(hash(n, step)) % 3 > 0
"""


def load(con: duckdb.DuckDBPyConnection, file: str) -> tuple[str, str] | None:
    """Creates the table `roads`; and `places`, if the file declares its vertices."""
    with read_edges(file) as edge_file:
        print(*edge_file.notes, sep="\n")
        ends = edge_file.edges().read_all().select([edge_file.source, edge_file.target])
        con.from_arrow(ends.rename_columns(["src", "dst"])).create("roads")
        if (vertices := edge_file.vertices()) is None:
            return None
        con.from_arrow(vertices.read_all()).create("places")
        return "places", "id"


def show(con: duckdb.DuckDBPyConnection, statement: str, *parameters: object) -> None:
    start = time.perf_counter()
    [(answer,)] = con.execute(statement, parameters).fetchall()
    given = f" with {parameters!r}" if parameters else ""
    print(f"  {statement}{given} -> {answer}  ({(time.perf_counter() - start) * 1e3:.1f} ms)")


def main(folder: Path, file: str | None) -> None:
    with duckdb.connect(folder / "city.duckdb") as con, dbconn.attach(con) as manager:
        vertices = load(con, file) if file else None
        if not file:
            con.execute(CITY)
        start = time.perf_counter()
        status = manager.create_index("roads", "src", "dst", vertices=vertices, two_edge=True).status()
        print(
            f"Indexed {status.edges:,} edges in {time.perf_counter() - start:.2f} s: {status.vertices:,} vertices, "
            f"{status.components:,} components, the largest of {status.largest_component:,}."
        )
        weakest = "FROM roads WHERE src <> dst ORDER BY roads_is_bridge(src, dst) DESC, roads_component_size(src) DESC"
        for a, b in con.sql(f"{weakest} LIMIT 1").fetchall():
            print("Closing a road with plain SQL, and no call to sync():")
            show(con, "SELECT roads_connected(?, ?)", a, b)
            show(con, "DELETE FROM roads WHERE src = ? AND dst = ?", a, b)
            show(con, "SELECT roads_connected(?, ?)", a, b)

    with dbconn.attach(folder / "city.duckdb") as manager:
        print("Reopened from the Parquet snapshot:")
        show(manager.connection, "SELECT roads_component_count()")
        result = manager["roads"].verify()
        print("SciPy agrees." if result.ok else f"SciPy disagrees: {result.problems}")
        sys.exit(not result.ok)


if __name__ == "__main__":
    logging.getLogger("dbconn").setLevel(logging.ERROR)  # the notice about triggers is for a lasting database
    try:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), sys.argv[1] if len(sys.argv) > 1 else None)
    except dbconn.Error as error:
        sys.exit(f"{error}\n(For the flags that a message names, use `dbconn import`.)")
