"""Publication, clean-up, and what a crash or a second refresh can do to a store."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbconn
from dbconn.spark import refresh
from dbconn.spark._store import Store
from tests.spark.lakes import InProcess, Lake

KILLED_DRIVER = """
import os, signal, sys
from dbconn.spark import refresh
from dbconn.spark._location import Location
from tests.spark.lakes import InProcess

def move_or_die(file, to, move=Location.move_to):
    if sys.argv[3] in to.path:
        os.kill(os.getpid(), signal.SIGKILL)
    move(file, to)

Location.move_to = move_or_die
refresh(InProcess(), sys.argv[1], sys.argv[2], group_bytes=1)
"""


@pytest.fixture
def lake(tmp_path):
    lake = Lake(tmp_path)
    lake.write_days(range(3))
    update(lake)
    return lake


def update(lake, before=lambda task: None):
    result = refresh(InProcess(before), lake.folder, lake.store, group_bytes=1)
    lake.assert_spanned_by(result)
    return result


def parts(lake, pattern):
    return set((lake.store / "parts").glob(pattern))


@pytest.mark.parametrize(("step", "to_build"), [("/forest-", 2), ("/manifest-", 0), ("/forest.parquet", 0)])
def test_a_killed_driver_leaves_the_previous_version_and_no_lock(lake, step, to_build):
    published = (lake.store / "forest.parquet").read_bytes()
    lake.write_days([1])
    command = [sys.executable, "-c", KILLED_DRIVER, lake.folder, lake.store, step]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -signal.SIGKILL
    assert (lake.store / "forest.parquet").read_bytes() == published and parts(lake, "*.partial")
    result = update(lake)
    assert (result.files_rewritten, result.forests_built) == (1, to_build)
    assert not parts(lake, "*.partial")


def test_a_task_may_run_twice(lake):
    lake.write_days([1])
    update(lake, before=lambda task: task())


def test_clean_up_keeps_the_tree_the_previous_root_and_the_users_files(lake):
    mine = [
        lake.store / "notes.txt",
        lake.store / "parts/forest-mine.parquet",
        lake.store / "parts/x.partial",
    ]
    for file in mine:
        file.write_text("mine")
    for _ in range(3):
        previous = (lake.store / "forest.parquet").read_bytes()
        lake.write_days([0])
        update(lake)
    assert update(lake).forests_built == 0
    forests = parts(lake, "forest-*") - set(mine)
    assert (len(forests), len(parts(lake, "manifest-*"))) == (3 + 1 + 1, 2)
    assert previous in [file.read_bytes() for file in forests]
    assert all(file.read_text() == "mine" for file in mine)


def test_a_second_refresh_is_told_to_wait(lake):
    def second(task):
        with pytest.raises(dbconn.BusyError, match="another refresh is writing"):
            update(lake)

    lake.write_days([1])
    assert update(lake, before=second).forests_built == 2


@pytest.mark.parametrize("overtaken_at", range(3))
def test_without_a_lock_the_slower_refresh_gives_way(lake, monkeypatch, overtaken_at):
    monkeypatch.setattr(Store, "writing", lambda store: nullcontext())
    tasks, faster = iter(range(9)), []

    def overtake(task):
        if next(tasks) == overtaken_at:
            lake.write_days([2])
            faster.append(update(lake))

    lake.write_days([1])
    with pytest.raises(dbconn.BusyError, match="another refresh published"):
        update(lake, before=overtake)
    lake.assert_spanned_by(faster[0])
    assert update(lake).forests_built == 0


@pytest.mark.parametrize("lost", ["parts/forest-*", "parts/manifest-*", "forest.parquet"])
def test_lost_files_are_made_again(lake, lost):
    for file in lake.store.glob(lost):
        file.unlink()
    update(lake)
    lake.write_days([1])
    assert update(lake).forests_built == 2


def test_a_damaged_forest_is_named_and_never_merged(lake):
    for file in parts(lake, "forest-*"):
        content = bytearray(file.read_bytes())
        content[60] ^= 1
        file.write_bytes(content)
    lake.write_days([1])
    with pytest.raises(dbconn.SourceError, match=r"parts/forest-\w+.parquet.*delete it"):
        update(lake)


def test_stores_inside_the_lake_are_not_read_as_edges(lake):
    for name in ("index", "index", "another"):
        lake.store = lake.folder / name
        update(lake)
    lake.store = lake.folder
    with pytest.raises(dbconn.InputError, match="a folder of its own"):
        update(lake)


def test_a_later_format_is_refused_and_untouched(lake):
    assert json.loads((lake.store / "dbconn-lake.json").read_text()) == {"format": 1}
    (lake.store / "dbconn-lake.json").write_text('{"format": 2}')
    before = {file: file.stat().st_mtime_ns for file in lake.store.rglob("*")}
    lake.write_days([1])
    with pytest.raises(dbconn.FormatError, match="store is in format 2.*upgrade dbconn"):
        update(lake)
    assert before == {file: file.stat().st_mtime_ns for file in lake.store.rglob("*")}


def test_what_belongs_to_others_is_not_overwritten(lake, tmp_path):
    with pytest.raises(dbconn.InputError, match="indexes .*lake, not .*day=00"):
        refresh(InProcess(), lake.folder / "day=00", lake.store)
    (tmp_path / "forest.parquet").write_text("trees")
    with pytest.raises(dbconn.InputError, match="not part of a store"):
        refresh(InProcess(), lake.folder, tmp_path)


def test_duckdb_reads_one_version_of_a_file_that_is_replaced_under_it(tmp_path):
    rows, published, done = 500_000, tmp_path / "forest.parquet", threading.Event()
    for value in (1, 2):
        table = pa.table({"a": np.full(rows, value)})
        pq.write_table(
            table, tmp_path / str(value), row_group_size=20_000, use_dictionary=False, compression="none"
        )
    os.link(tmp_path / "2", published)

    def publish():
        while not done.wait(0.001):
            os.link(tmp_path / ("2" if published.samefile(tmp_path / "1") else "1"), tmp_path / "next")
            os.replace(tmp_path / "next", published)

    publisher = threading.Thread(target=publish)
    publisher.start()
    try:
        with duckdb.connect() as con:
            sums = {
                con.execute("SELECT sum(a) FROM read_parquet(?)", [str(published)]).fetchall()[0][0]
                for _ in range(40)
            }
    finally:
        done.set()
        publisher.join()
    assert sums == {rows, 2 * rows}
