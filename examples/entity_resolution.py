"""Clusters of matching records, with ids that stay put as scores arrive and are corrected.

python examples/entity_resolution.py [MATCHES]    two ids and a match_probability column, as Splink writes
"""

import sys

import duckdb

import dbconn
from dbconn.readers import read_edges

# Made-up scores: records n and n + 1 mostly match within each group of five.
SCORES = """
CREATE TABLE incoming AS
SELECT 'r' || n AS src, 'r' || (n + 1) AS dst, if(n % 5 = 4, 0.3, 0.88 + n % 7 / 60) AS match_probability
FROM range(2000) t(n) ORDER BY hash(n)
"""

con = duckdb.connect()
if len(sys.argv) > 1:
    with read_edges(sys.argv[1]) as file:
        if "match_probability" not in file.columns:
            sys.exit(f"expected a column called match_probability, but found: {', '.join(file.columns)}")
        rows = file.edges().read_all().select([file.source, file.target, "match_probability"])
        con.from_arrow(rows.rename_columns(["src", "dst", "match_probability"])).create("incoming")
else:
    con.execute(SCORES)
con.execute(
    "CREATE TABLE matches AS SELECT src, dst, match_probability::DOUBLE AS match_probability FROM incoming LIMIT 0"
)

with dbconn.attach(con) as manager:
    people = manager.create_index("matches", name="people", where="match_probability >= 0.9")

    def apply(what: str, statement: str) -> None:
        before = set(people.components()["component_id"].to_pylist())
        con.execute(statement)
        changes = people.sync()
        kept = len(before & set(people.components()["component_id"].to_pylist()))
        print(
            f"{what}: {people.component_count()} clusters; {len(changes.merges)} merged, "
            f"{len(changes.splits)} split, {kept} of {len(before)} ids kept"
        )

    apply("First batch", "INSERT INTO matches FROM incoming WHERE rowid % 10 < 9")
    apply("Second batch", "INSERT INTO matches FROM incoming WHERE rowid % 10 = 9")
    apply("Scores corrected", "UPDATE matches SET match_probability = 0 WHERE rowid % 50 = 0")
    print(
        con.sql(
            "SELECT component_id, list(vertex) AS records FROM people_components() GROUP BY 1 ORDER BY 1 LIMIT 3"
        )
    )
