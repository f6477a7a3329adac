import subprocess
import sys

import duckdb
import pytest
from typer.testing import CliRunner

import dbconn
from dbconn.cli import app
from dbconn.spark import refresh
from dbconn.spark._database import index_forest
from tests.spark.lakes import InProcess, Lake


def run_python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_replaces_nothing_of_the_users(tmp_path, kind):
    lake, database = Lake(tmp_path), tmp_path / "lake.duckdb"
    lake.write_days([0])
    with duckdb.connect(database) as con:
        con.execute(f"CREATE {kind} lake AS SELECT 1 AS src, 2 AS dst")
    with pytest.raises(dbconn.InputError, match="another --name"):
        index_forest(database, "lake", refresh(InProcess(), lake.folder, lake.store).forest, None)
    with duckdb.connect(database) as con:
        assert con.execute("FROM lake").fetchall() == [(1, 2)]


def test_nothing_imports_pyspark_until_it_is_needed():
    done = run_python("import sys, dbconn, dbconn.cli, dbconn.spark; print('pyspark' in sys.modules)")
    assert done.stdout == "False\n"


def test_a_missing_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyspark.sql", None)
    result = CliRunner().invoke(app, ["lake", str(tmp_path), str(tmp_path / "store")])
    assert result.exit_code == 4 and "pip install '.[spark]'" in result.stderr


def test_a_missing_java_is_named(monkeypatch, tmp_path):
    pytest.importorskip("pyspark", reason="needs the extra [spark]")
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    result = CliRunner().invoke(app, ["lake", str(tmp_path), str(tmp_path / "store")])
    assert result.exit_code == 4 and "needs Java 17" in result.stderr


@pytest.mark.parametrize("options", [["--source", "a"], ["--conf", "spark.speculation"]])
def test_bad_options_fail_before_spark_starts(options):
    result = CliRunner().invoke(app, ["lake", "source", "store", *options])
    assert result.exit_code == 2 and options[0] in result.stderr


@pytest.mark.parametrize("command", ["bridges", "report"])
def test_commands_that_compute_bridges_refuse_an_imported_forest(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    lake = Lake(tmp_path)
    lake.write_days([0])
    forest = refresh(InProcess(), lake.folder, lake.store).forest
    assert CliRunner().invoke(app, ["import", forest, "lake.duckdb"]).exit_code == 0
    result = CliRunner().invoke(app, [command, "lake.duckdb"])
    assert result.exit_code == 2 and "need every edge" in result.stderr
