"""The formats that are more than a table of text."""

import gzip
import io
from uuid import UUID

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dbconn import InputError
from dbconn.readers import read_edges

MTX = "%%MatrixMarket matrix coordinate real general\n% note\n4 4 2\n1 2 .5\n2  3 1e0\n"
DIMACS = "c roads\np sp 4 2\nc arcs\na 1 2 7\na 2 3 9\n"


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(("content", "weights"), [(MTX, [0.5, 1]), (DIMACS, [7, 9])])
def test_declared_vertices_are_kept(read, content, weights):
    result = read(content)
    assert result.table.to_pydict() == {"source": [1, 2], "target": [2, 3], "weight": weights}
    assert result.vertices == [1, 2, 3, 4]


def test_a_vertex_file_shares_the_key_type(read, tmp_path):
    (tmp_path / "g.v.gz").write_bytes(gzip.compress(b"1\n2\n007\n2\n"))
    result = read("1 2\n", name="g.e")
    assert (result.pairs, result.vertices) == ([("1", "2")], ["1", "2", "007"])
    assert read("", name="g.e").vertices == ["1", "2", "007"]
    assert "No .v file" in read("1 2\n", name="alone.e").notes


def test_adjacency_lists_are_read_rightly_or_refused(read):
    content = "1 2 3\n4\n"
    with pytest.raises(InputError, match="--format adjacency"):
        read(content, name="wcc-input")
    result = read(content, format="adjacency")
    assert (result.pairs, sorted(result.vertices)) == ([(1, 2), (1, 3)], [1, 4])


def test_two_sided_numbering_needs_a_decision(read):
    konect = "% bip unweighted\n1 1\n2 1\n"
    with pytest.raises(InputError, match="--bipartite"):
        read(konect)
    assert read(konect, bipartite=True).pairs == [("L1", "R1"), ("L2", "R1")]
    assert read(konect, bipartite=False).pairs == [(1, 1), (2, 1)]
    matrix = MTX.replace("4 4", "2 3")
    with pytest.raises(InputError, match="not square"):
        read(matrix)
    assert sorted(read(matrix, bipartite=True).vertices) == ["L1", "L2", "R1", "R2", "R3"]


def test_json_lines_keep_ids_and_late_keys(read):
    result = read(
        '{"to": 1, "from": 12345678901234567890123, "zip": "12"}\n\n{"from": "007", "to": 2, "a/b": 0.5}\n'
    )
    assert result.pairs == [("12345678901234567890123", "1"), ("007", "2")]
    assert result.table.select(["zip", "a/b"]).to_pydict() == {"zip": ["12", None], "a/b": [None, 0.5]}


@pytest.mark.parametrize(
    ("source", "target", "key_type", "pair"),
    [
        (pa.array([1], pa.int16()), pa.array([2], pa.int16()), "SMALLINT", (1, 2)),
        (pa.array([1], pa.int8()), pa.array([2**64 - 1], pa.uint64()), "UBIGINT", (1, 2**64 - 1)),
        (["1"], ["2"], "VARCHAR", ("1", "2")),
        ([1], ["x"], "VARCHAR", ("1", "x")),
        ([1.0], [float("nan")], "BIGINT", (1, None)),
        ([b"\xff"], [b"\0"], "BLOB", (b"\xff", b"\0")),
    ],
)
def test_parquet_keys(read, source, target, key_type, pair):
    result = read(parquet(tags=[[1, 2]], src=source, dst=target))
    assert (result.file.key_type, result.pairs) == (key_type, [pair])
    assert result.table["tags"].to_pylist() == [[1, 2]]


def test_a_stream_loads_into_duckdb_with_its_types(tmp_path):
    key = UUID(int=2**127 + 5)
    keys = pa.array([key.bytes], pa.uuid())
    (tmp_path / "edges").write_bytes(parquet(src=keys, dst=keys, open=[True]))
    with read_edges(tmp_path / "edges") as file, duckdb.connect() as database:
        database.from_arrow(file.edges()).create("edges")
        assert database.table("edges").fetchall() == [(key, key, True)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MTX.replace("4 4 2", "4 4 3"), "line 3: the file declares 3 edges but lists 2"),
        (MTX.replace("2  3", "2 5"), "line 5: expected vertex numbers from 1 to 4"),
        (MTX.replace("1 2 .5", "1.4 2 .5"), "line 4: expected vertex numbers"),
        (MTX.replace("coordinate", "array"), "line 1: .*dense"),
        (DIMACS.replace("a 2 3 9", "a 2 3"), "line 5: expected 3 fields"),
        ('{"src": 1, "dst": 2}\n\n{"src": 1,\n', "line 3: expected one complete JSON object"),
        ('{"src": 1, "dst": 2, "dst": 3}\n', "line 1: .*same key twice"),
        ('{"src": 1, "dst": [2, 3]}\n', "not an id"),
        (parquet(src=[1.5], dst=[2.0]), "'src' is DOUBLE"),
        (parquet(src=[1], dst=[2])[:-5], "not a complete Parquet file"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "parquet",
)
def test_damaged_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
