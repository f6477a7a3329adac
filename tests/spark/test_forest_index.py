"""An index on a lake's forest refuses whatever needs the edges that the forest omits. Needs no Spark."""

import duckdb
import pytest

import dbconn

REASON = "only a spanning forest"
ROWS = "FROM (VALUES (1, 2), (2, 3), (7, 8)) AS t(dbconn_forest_source, dbconn_forest_target)"


@pytest.fixture(params=["VIEW", "TABLE"])
def database(request, tmp_path):
    path = tmp_path / "lake.duckdb"
    with duckdb.connect(path) as con:
        con.execute(f"CREATE {request.param} lake AS SELECT *, 'a Hive column' AS team {ROWS}")
    return path


def assert_refuses(manager):
    index = manager["lake"]
    assert index.connected([1, 1], [3, 7]).to_pylist() == [True, False]
    for call in (
        lambda: index.is_bridge(1, 2),
        lambda: index.two_edge_connected([1], [2]),
        index.bridges,
        lambda: index.view().bridges(),
        lambda: index.what_if(remove=[(1, 2)]),
        lambda: index.what_if_each({"scenario": [1], "source": [1], "target": [2]}),
        lambda: index.insert_edges([(3, 7)]),
        lambda: index.delete_edges([(1, 2)]),
    ):
        with pytest.raises(dbconn.InputError, match=REASON):
            call()
    for query in (
        "SELECT lake_is_bridge(1, 2)",
        "SELECT lake_two_edge_connected(1, 2)",
        "FROM lake_bridges()",
    ):
        with pytest.raises(duckdb.Error, match=REASON):
            manager.connection.execute(query).fetchall()


def test_refuses_when_new_reopened_and_rebuilt(database):
    with dbconn.attach(database) as manager:
        manager.create_index("lake")
        assert_refuses(manager)
    with dbconn.attach(database) as manager:
        assert_refuses(manager)
        manager["lake"].rebuild()
        assert_refuses(manager)


@pytest.mark.parametrize(
    "option",
    [{"two_edge": True}, {"where": "dbconn_forest_source > 1"}, {"window": ("dbconn_forest_source", 1)}],
)
def test_options_that_need_every_edge_are_refused(database, option):
    with dbconn.attach(database) as manager:
        with pytest.raises(dbconn.InputError, match=REASON):
            manager.create_index("lake", **option)
        assert not manager.indexes()
