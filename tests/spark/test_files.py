"""Which files count, which keys they may have, and how a change is noticed."""

import os
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbconn
from dbconn.spark import _lake, refresh
from dbconn.spark._labels import _least_members
from dbconn.spark._location import Location
from tests.spark.lakes import InProcess, Lake, grouped


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path)


def update(lake, **options):
    result = refresh(InProcess(), lake.folder, lake.store, **{"group_bytes": 1, **options})
    lake.assert_spanned_by(result)
    return result


@pytest.mark.parametrize(
    ("kind", "key"),
    [
        (pa.int32(), int),
        (pa.int64(), lambda n: [n, -n, 2**63 - 1 - n, n - 2**63][n % 4]),
        (pa.uint64(), lambda n: 2**64 - 1 - n if n % 2 else n),
        (pa.decimal128(38, 0), Decimal),
        (pa.large_string(), lambda n: "é" * (n % 20) + str(n)),
        (pa.dictionary(pa.int32(), pa.string()), str),
        (pa.binary(), lambda n: n.to_bytes(3)),
        (pa.uuid(), lambda n: uuid.UUID(int=n << 100)),
    ],
)
def test_every_key_type_reaches_duckdb_and_the_labels(tmp_path, kind, key):
    lake = Lake(tmp_path, kind, key)
    lake.write_days(range(6))
    forest = update(lake).forest
    with duckdb.connect() as con, dbconn.attach(con) as manager:
        con.execute(f"CREATE VIEW lake AS FROM '{forest}'")
        key_type = manager.create_index("lake").status().key_type
        assert grouped(con.execute("FROM lake_components()").fetchall()) == lake.components()
    labels = _least_members(Location.of(forest), key_type).to_pydict()
    as_stored = (lambda v: v.bytes) if key_type == "UUID" else (lambda v: v)
    expected = {as_stored(v): as_stored(min(members)) for members in lake.components() for v in members}
    assert dict(zip(*labels.values(), strict=True)) == expected


def test_a_stream_of_many_batches_with_dense_and_sparse_keys(lake, monkeypatch):
    monkeypatch.setattr(_lake, "_BATCH_ROWS", 700)
    keys = np.concatenate(
        [np.arange(3000), 2**24 + np.arange(-500, 500), lake.random.integers(-(2**62), 2**62, 999)]
    )
    loops = [(v, v) for v in keys[::3].tolist()]
    lake.write("a.parquet", loops + list(map(tuple, lake.random.choice(keys, (3000, 2)).tolist())) + loops)
    update(lake)


def test_random_histories_are_exact(lake):
    lake.write_days(range(20))
    for _ in range(25):
        day, action = lake.random.integers(24), lake.random.integers(3)
        if action == 0 and (lake.folder / f"day={day:02}").exists():
            lake.drop(f"day={day:02}")
        else:
            lake.write(f"day={day:02}/part-{action // 2}.parquet")
        update(lake, group_bytes=int(lake.random.choice([1, 4000, 40000])))


def test_one_partition_disturbs_one_path(lake):
    lake.write_days(range(64))
    assert update(lake).forests_built == 64 + 16 + 4 + 1
    assert update(lake).forests_built == 0
    lake.drop("day=00")
    lake.write_days([64])
    result = update(lake)
    assert (result.files_added, result.files_removed, result.groups, result.forests_built) == (1, 1, 64, 4)
    lake.drop("day=30")
    lake.write("day=30/under-a-new-name.parquet")
    assert update(lake).forests_built == 4
    lake.drop("day=31")
    assert update(lake).forests_built == 3


def test_small_files_share_a_group_and_large_folders_are_split(lake):
    lake.write_days(range(8))
    assert update(lake, group_bytes=1 << 20).groups == 1
    for number in range(9):
        lake.write(f"big/{number}.parquet", [(number, 99)])
    size = (lake.folder / "big/0.parquet").stat().st_size
    assert update(lake, group_bytes=3 * size).groups == 1 + 3


def test_a_rewrite_that_keeps_size_and_time_is_noticed(lake):
    lake.write("a.parquet", [(1, 2), (3, 4)], compression="none")
    before = (lake.folder / "a.parquet").stat()
    update(lake)
    lake.write("a.parquet", [(1, 4), (3, 2)], compression="none")
    os.utime(lake.folder / "a.parquet", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (lake.folder / "a.parquet").stat().st_size == before.st_size
    assert update(lake).files_rewritten == 1


def test_a_file_that_changes_or_goes_after_the_listing_is_listed_again(lake):
    lake.write_days(range(3))
    changes = [lambda: lake.drop("day=02"), lambda: lake.write_days([1])]
    spark = InProcess(lambda task: changes.pop()() if changes else None)
    lake.assert_spanned_by(refresh(spark, lake.folder, lake.store, group_bytes=1))


def test_a_file_that_never_rests_is_named(lake):
    lake.write_days([0])
    with pytest.raises(dbconn.BusyError, match="day=00/part-0.parquet keeps changing"):
        refresh(InProcess(lambda task: lake.write_days([0])), lake.folder, lake.store)
    assert not (lake.store / "forest.parquet").exists()


def test_markers_and_hidden_files_are_passed_over(lake):
    lake.write("_kind=a/000000_0")
    for name in ("_SUCCESS", "_kind=a/.000000_0.crc", "_temporary/0/x.parquet", ".staging/x", "x._COPYING_"):
        (lake.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (lake.folder / name).write_text("not Parquet")
    update(lake)


def test_files_without_edges_and_narrower_integers_fit_in(lake):
    lake.write("a.parquet", [], pa.float64())
    lake.write("b.parquet", [(None, None)], pa.null())
    lake.write("c.parquet", [(1, 2)], pa.int8())
    lake.write("d.parquet", [(2, 2**40)])
    update(lake)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"src": ["1"], "dst": ["2"]}, "'src' is string, but the lake's keys are BIGINT"),
        ({"src": [1], "dst": [2.0]}, "not double"),
        ({"src": [1], "to": [2]}, "one column called 'dst'"),
        ({"src": [1], "dst": pa.array([2**63], pa.uint64())}, "does not fit"),
        (b"", "as Parquet"),
        (b"src,dst\n1,2\n", "as Parquet"),
    ],
)
def test_a_bad_file_fails_by_name_and_good_work_is_kept(lake, table, cause):
    lake.write_days([0])
    published = pq.read_table(update(lake).forest)
    lake.write_days([1])
    bad = lake.folder / "bad.parquet"
    bad.write_bytes(table) if isinstance(table, bytes) else pq.write_table(pa.table(table), bad)
    with pytest.raises(dbconn.InputError, match=f"lake/bad.parquet.*{cause}"):
        update(lake)
    assert pq.read_table(lake.store / "forest.parquet") == published
    bad.unlink()
    assert update(lake).forests_built == 1


def test_columns_are_asked_for_remembered_and_changed(lake):
    lake.folder.mkdir()
    pq.write_table(pa.table({"a.b": [1, 2], "B": [2, 3], "c": [1, 2]}), lake.folder / "x.parquet")

    def components(columns):
        return refresh(InProcess(), lake.folder, lake.store, columns=columns).components

    with pytest.raises(dbconn.InputError, match="name the source and target among its columns: a.b, B, c"):
        components(None)
    assert [components(columns) for columns in (("a.b", "b"), None, ("a.b", "c"))] == [1, 1, 2]
    for columns, cause in ((("c", "C"), "two columns"), ("ab", "columns must be")):
        with pytest.raises(dbconn.InputError, match=cause):
            components(columns)


def test_a_lake_may_become_empty_and_come_back_with_other_keys(lake):
    with pytest.raises(dbconn.InputError, match="there is nothing at"):
        update(lake)
    assert not lake.store.exists()
    lake.folder.mkdir()
    with pytest.raises(dbconn.InputError, match="no Parquet file with edges yet"):
        update(lake)
    lake.write_days([0])
    update(lake)
    lake.drop("day=00")
    assert update(lake).vertices == 0
    lake.write("a.parquet", [("x", "y")], pa.string())
    update(lake)


def test_a_single_file_and_a_file_url(lake):
    lake.write("a b.parquet")
    lake.assert_spanned_by(refresh(InProcess(), (lake.folder / "a b.parquet").as_uri(), lake.store.as_uri()))


def test_a_table_format_whose_files_hold_deleted_rows_is_refused(lake):
    lake.write("a.parquet")
    lake.write("_delta_log/0.checkpoint.parquet")
    with pytest.raises(dbconn.InputError, match="Delta Lake"):
        update(lake)
