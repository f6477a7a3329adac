"""Who is linked to one person by a chain of contacts within the last seven days?

python examples/contact_tracing.py [CONTACTS]    two ids and, last, a Unix time; such as SNAP's CollegeMsg
"""

import sys
from datetime import timedelta

import duckdb

import dbconn
from dbconn.readers import read_edges

# Made-up contacts: one every twenty minutes, among a thousand people.
CONTACTS = """
SELECT hash(n, 'a') % 1000 AS src, hash(n * n, 'b') % 1000 AS dst, 1704067200 + n * 1200 AS seconds
FROM range(4000) t(n)
"""

con = duckdb.connect()
if len(sys.argv) > 1:
    with read_edges(sys.argv[1]) as file:
        rows = file.edges().read_all().select([file.source, file.target, list(file.columns)[-1]])
        given = con.from_arrow(rows.rename_columns(["src", "dst", "seconds"]))
else:
    given = con.sql(CONTACTS)
given.select("src, dst, make_timestamp(seconds::BIGINT * 1000000) AS ts").create("history")
con.execute("CREATE TABLE contacts AS FROM history LIMIT 0")
[(case,)] = con.sql("SELECT src FROM history GROUP BY src ORDER BY count(*) DESC, src LIMIT 1").fetchall()
weeks = con.sql("SELECT DISTINCT date_trunc('week', ts) FROM history ORDER BY 1 LIMIT 8").fetchall()

with dbconn.attach(con) as manager:
    recent = manager.create_index("contacts", window=("ts", timedelta(days=7)))
    for (week,) in weeks:
        con.execute("INSERT INTO contacts FROM history WHERE date_trunc('week', ts) = ?", [week])
        [(size,)] = con.execute("SELECT contacts_component_size(?)", [case]).fetchall()
        print(
            f"Week of {week:%Y-%m-%d}: {size - 1} people are linked to {case}, in {recent.edge_count()} recent contacts"
        )

    recent.advance(recent.status().window_end + timedelta(days=7))
    [(kept,)] = con.sql("SELECT count(*) FROM contacts").fetchall()
    print(
        f"After a quiet week: {recent.component_size(case) - 1} are linked. The table still has {kept} rows."
    )
