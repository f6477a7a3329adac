"""N-1 and N-2 islanding on a power grid, and an alarm when a line really trips.

python examples/islanding.py [LINES]    an edge list of buses, such as KONECT's opsahl-powergrid
"""

import sys

import duckdb

import dbconn
from dbconn.readers import read_edges

# Rings of twelve substations; each ring is tied to the next, twice or only once.
GRID = """
CREATE TABLE lines AS
SELECT bus AS src, bus - bus % 12 + (bus + 1) % 12 AS dst FROM range(240) t(bus)
UNION ALL SELECT bus, bus + 12 FROM range(0, 228, 6) t(bus) WHERE bus % 12 = 0 OR bus % 60 > 12
"""
PAIRS = """
WITH meshed AS (SELECT rowid AS line, src, dst FROM lines WHERE NOT lines_is_bridge(src, dst)),
     pairs AS (SELECT a, b FROM meshed a JOIN meshed b ON a.line < b.line ORDER BY hash(a.line, b.line) LIMIT 10000)
SELECT format('{}-{} and {}-{} (rows {}, {})', a.src, a.dst, b.src, b.dst, a.line, b.line) AS scenario,
       unnest([a.src, b.src]) AS src, unnest([a.dst, b.dst]) AS dst
FROM pairs
"""


def alarm(changes: dbconn.Changes) -> None:
    for split in changes.splits:
        print(f"ALARM: a grid of {split.size} buses fell into {[part.size for part in split.parts]}")


def report(title: str, results: duckdb.DuckDBPyRelation) -> None:
    islanding = results.filter("cut_off_count > 0").order("cut_off_count DESC, scenario")
    print(f"{title}: {len(islanding)} of {len(results)} outages cut buses off. The worst:")
    for scenario, count in islanding.select("scenario, cut_off_count").limit(3).fetchall():
        print(f"  {scenario}: {count} buses")


con = duckdb.connect()
if len(sys.argv) > 1:
    with read_edges(sys.argv[1]) as file:
        ends = file.edges().read_all().select([file.source, file.target])
        con.from_arrow(ends.rename_columns(["src", "dst"])).create("lines")
else:
    con.execute(GRID)
con.execute("CREATE TABLE buses AS SELECT src AS bus FROM lines UNION SELECT dst FROM lines")

with dbconn.attach(con) as manager:
    grid = manager.create_index("lines", vertices=("buses", "bus"), two_edge=True)
    single = con.sql("SELECT format('{}-{} (row {})', src, dst, rowid) AS scenario, src, dst FROM lines")
    report("N-1", con.from_arrow(grid.what_if_each(single.to_arrow_table())))
    report(
        "N-2, of lines that are safe alone",
        con.from_arrow(grid.what_if_each(con.sql(PAIRS).to_arrow_table())),
    )

    grid.subscribe(alarm)
    grid.delete_edges(grid.bridges().slice(0, 1))
    grid.sync()
