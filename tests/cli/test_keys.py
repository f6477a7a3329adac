"""Keys come back from every form of output as they went in."""

import csv
import io
import json
from pathlib import Path

import duckdb
import pytest

KEYS = {
    "BIGINT": [str(-(2**63)), str(2**63 - 1)],
    "HUGEINT": [str(-(2**127)), str(2**127 - 1)],
    "UHUGEINT": [str(2**128 - 1), str(2**127)],
    "UUID": ["ffffffff-0000-4000-8000-000000000001", "00000000-0000-4000-8000-0000000000ff"],
    "BLOB": ["0x00ff", "0x5c78"],
    "VARCHAR": ['a,"b"\n[red]\x1b[2J', "東京 "],
}


@pytest.mark.parametrize("kind", KEYS)
def test_keys_survive(cli, ask, kind):
    keys = KEYS[kind]
    stored = [bytes.fromhex(key[2:]) for key in keys] if kind == "BLOB" else keys
    with duckdb.connect("g.duckdb") as connection:
        connection.execute(f"CREATE TABLE e(src {kind}, dst {kind})").execute(
            "INSERT INTO e VALUES (?, ?)", stored
        )
    cli("create", "g.duckdb", "e")

    assert ask("connected", "g.duckdb", *keys, "--path")["path"] == keys
    assert set(ask("bridges", "g.duckdb")[0].values()) == set(keys)
    assert ask("query", "g.duckdb", "SELECT src, e_path(src, dst) AS p FROM e") == [
        {"src": keys[0], "p": keys}
    ]
    piped = csv.DictReader(io.StringIO(cli("components", "g.duckdb").stdout))
    assert {row["vertex"] for row in piped} == set(keys)
    cli("components", "g.duckdb", "-o", "out.parquet")
    exported = duckdb.sql(f"SELECT vertex::{kind} FROM 'out.parquet'").fetchall()
    assert {key if kind == "BLOB" else str(key) for (key,) in exported} == set(stored)
    if kind in ("UHUGEINT", "UUID", "BLOB"):
        cli("report", "g.duckdb", "--vertex", keys[0])
        assert f"<title>{keys[1]}</title>" in Path("g-report.html").read_text()


def test_integers_are_numbers_where_that_is_safe(cli, ask):
    cli("import", "-", "g.duckdb", input=f"-5 {2**53 - 1}\n")
    assert ask("connected", "g.duckdb", -5, 2**53 - 1) == {"a": -5, "b": 2**53 - 1, "connected": True}
    assert ask("connected", "g.duckdb", -5, 2**64 - 5)["connected"] is False
    cli("query", "g.duckdb", "SELECT sum(source) AS s, max(target) AS t FROM edges", "-o", "out.jsonl")
    assert json.loads(Path("out.jsonl").read_text()) == {"s": -5, "t": 2**53 - 1}
    assert "expected a whole number" in cli("connected", "g.duckdb", "5.0", 1, code=2).stderr


def test_a_bad_output_name_stops_the_query_before_it_runs(cli, ask, duck):
    for name in (duck, "nowhere/out.csv"):
        cli("query", duck, "DELETE FROM edges RETURNING *", "-o", name, code=2)
    assert ask("status", duck)["indexes"][0]["edges"] == 6
