"""insert_edges, delete_edges, events, views and what-if."""

import numpy as np
import pyarrow as pa
import pytest

import dbconn
from tests.drivers.base import Row

CHAIN = [(1, 2), (2, 3), (3, 4), (4, 5)]


def test_edges_are_written_in_any_form_and_seen_at_once(db):
    index = db.indexed(CHAIN)
    forms = [[(1, 5)], np.array([[1, 5]]), pa.table({"source": [1], "target": [5]}), {"a": [1], "b": [5]}]
    for rows in forms:
        assert index.insert_edges(rows) == 1
        assert index.edge_count() == 5 and db.pairs() == sorted([*CHAIN, (1, 5)])
        assert index.delete_edges(rows) == 1
        assert index.edge_count() == 4 and db.pairs() == CHAIN
    assert index.insert_edges([]) == index.delete_edges([]) == 0


def test_delete_edges_takes_one_row_each_in_the_given_direction_first(db):
    index = db.indexed([(1, 2), (1, 2), (2, 1), (3, 4)])
    index.delete_edges([(2, 1), (4, 3)])
    assert db.pairs() == [(1, 2), (1, 2)]
    index.delete_edges([(2, 1)])
    assert db.pairs() == [(1, 2)] and db.ask("connected", 1, 2)


def test_a_bad_batch_changes_nothing(db):
    index = db.indexed(CHAIN)
    with pytest.raises(dbconn.MissingEdgeError):
        index.delete_edges([(1, 2), (2, 3), (2, 3)])
    for rows in ([(1, 3), (1.5, 2)], [(1, 3), (2**70, 1)], [(1, 2, 3)], (1, 2), "12"):
        with pytest.raises(dbconn.InputError):
            index.insert_edges(rows)
    assert db.pairs() == CHAIN and index.edge_count() == 4


def test_sync_and_subscribers_report_splits_and_merges(db):
    index, heard = db.indexed(CHAIN), []
    whole = index.component_id(1)
    unsubscribe = index.subscribe(heard.append)
    index.delete_edges([(3, 4)])
    changes = index.sync()
    island = index.component_id(5)
    assert changes.splits == [dbconn.Split(whole, 5, ((whole, 3), (island, 2)))] and not changes.merges
    index.insert_edges([(5, 1)])
    assert db.ask("connected", 3, 4)
    assert [event.merges for event in heard] == [[], [dbconn.Merge(whole, 5, ((whole, 3), (island, 2)))]]
    unsubscribe()
    index.delete_edges([(5, 1)])
    assert index.sync().splits and len(heard) == 2


def test_a_failing_subscriber_fails_nothing_else(db, caplog):
    index, heard = db.indexed(CHAIN), []
    index.subscribe(lambda changes: 1 / 0)
    index.subscribe(lambda changes: heard.append(index.component_count()))
    index.delete_edges([(2, 3)])
    assert db.ask("component_count") == 2 and heard == [2] and "ZeroDivisionError" in caplog.text


def test_a_view_stays_fixed(db):
    index = db.indexed(CHAIN)
    with index.view() as view:
        db.delete([1])
        db.insert([Row(9, 5, 6)])
        index.sync()
        assert (view.path(1, 5), view.connected(5, 6)) == ([1, 2, 3, 4, 5], False)
        index.rebuild()
        assert view.component_count() == 1 and index.component_count() == 2
    with pytest.raises(dbconn.ClosedError):
        view.connected(1, 2)


def test_what_if_touches_nothing(db):
    index = db.indexed(CHAIN, two_edge=True)
    with index.what_if(remove=[(4, 3)], add=[(1, 3)]) as scenario:
        assert scenario.cut_off().to_pylist() == [4, 5]
        assert (scenario.connected(1, 5), scenario.is_bridge(1, 2)) == (False, False)
        assert db.ask("connected", 1, 5) and db.ask("is_bridge", 1, 2) and db.pairs() == CHAIN
    assert index.status().changes_since_snapshot == 0
    with pytest.raises(dbconn.MissingEdgeError, match=r"\(1, 5\)"):
        index.what_if(remove=[(1, 5)])
    results = index.what_if_each({"scenario": ["a", "b"], "source": [2, 3], "target": [3, 4]})
    assert results["cut_off"].to_pylist() == [[1, 2], [4, 5]]


def test_verify_notices_a_wrong_graph(db):
    index = db.indexed(CHAIN, two_edge=True)
    index._follower.graph.apply(insert=[(1, 3)], delete=[(3, 4)])
    result = index.verify()
    assert not result.ok and len(result.problems) == 3 and result.components == 1
    assert index.rebuild().merges and index.verify().ok
