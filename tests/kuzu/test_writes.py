"""insert_edges, delete_edges and the log."""

import json
from datetime import datetime

import numpy as np
import pytest

import dbconn
from tests.kuzu.conftest import link

LOG = "MATCH (l:dbconn_log) RETURN l.dbconn_changes"


def test_the_log_spares_the_scan_and_is_pruned(index, cypher, statements):
    index.insert_edges([(2, 3), (4, 500)])
    index.delete_edges([(2, 1), (2, 3)])
    assert [json.loads(text)["rels"] for (text,) in cypher(LOG)] == [2, 2]
    statements.clear()
    assert sorted(index.members(500).to_pylist()) == [3, 4, 500] and not index.connected(1, 2)
    assert statements and not [text for text in statements if "]->" in text and "LIMIT 1" not in text]
    index.snapshot()
    assert cypher(LOG) == [] and not index.sync().merges and index.verify().ok


def test_deleting_a_rel_that_the_index_never_saw_keeps_its_twin(index, other):
    other(link(2, 1))
    index.delete_edges([(2, 1)])
    assert index.connected(1, 2) and index.verify().ok


def test_a_lost_log_costs_only_a_scan(index, other):
    index.insert_edges([(2, 3)])
    other("DROP TABLE dbconn_log")
    assert index.connected(1, 4)


def test_other_indexes_on_the_table_see_the_write(index, manager):
    strong = manager.create_index("R", name="strong", where="w > 0.5")
    index.insert_edges({"source": [2, 4], "target": [3, 5], "w": [0.9, 0.1]})
    assert (index.component_size(1), strong.component_size(1)) == (5, 4)
    with pytest.raises(dbconn.MissingEdgeError):
        strong.delete_edges([(4, 5)])


def test_a_large_batch(index, cypher):
    chain = np.arange(1000, 13_001)
    edges = {"source": chain[:-1], "target": chain[1:], "w": chain[1:] / 2}
    assert index.insert_edges(edges) == 12_000 and index.component_size(1000) == 12_001
    assert cypher("MATCH ()-[e:R]->(b:N) WHERE e.w = b.id / 2.0 AND b.id > 99 RETURN count(*)") == [[12_000]]
    assert index.delete_edges(np.column_stack([chain[1:], chain[:-1]])[::2]) == 6000
    assert index.edge_count() == 6002 and index.component_size(1001) == 2 and index.verify().ok


def test_properties_are_written_and_choose_the_rel_to_delete(index, cypher):
    cypher("ALTER TABLE R ADD at TIMESTAMP; ALTER TABLE R ADD note STRING DEFAULT 'none'")
    times = [datetime(2024, 1, day) for day in (1, 2)]
    index.insert_edges({"source": [7, 7], "target": [8, 8], "AT": times, "w": [None, None]})
    index.delete_edges({"source": [8], "target": [7], "at": times[1:], "w": [None]})
    assert cypher("MATCH (:N {id: 7})-[e:R]->() RETURN e.at, e.note") == [[times[0], "none"]]


def test_a_failed_batch_leaves_no_node_rel_or_log_entry(index, cypher):
    before = cypher("MATCH (n) RETURN count(*)")
    batches = [
        ({"source": [500, 1], "target": [501, 2], "w": ["1", "much"]}, "much"),
        ({"source": [500], "target": [501], "weight": [1]}, "weight.*w"),
        ([(500, 501), (1, None)], "null"),
    ]
    for rows, message in batches:
        with pytest.raises(dbconn.InputError, match=message):
            index.insert_edges(rows)
    assert cypher("MATCH (n) RETURN count(*)") == before
    index.insert_edges([(5, 6)])
    assert sorted(cypher("MATCH (a)-[:R]->(b) RETURN a.id, b.id")) == [[1, 2], [3, 4], [5, 6]]


def test_serial_nodes_are_indexed_but_never_made_up(manager, cypher):
    cypher(
        "CREATE NODE TABLE S (id SERIAL PRIMARY KEY); CREATE REL TABLE T (FROM S TO S); CREATE (:S), (:S), (:S)"
    )
    index = manager.create_index("T")
    index.insert_edges([(0, 2)])
    assert cypher("MATCH (s:S) WHERE T_connected(s.id, 0) RETURN s.id ORDER BY s.id") == [[0], [2]]
    with pytest.raises(dbconn.InputError, match="S has no node 9.*SERIAL"):
        index.insert_edges([(0, 1), (1, 9)])
    assert index.edge_count() == 1


@pytest.mark.parametrize(
    "key", ["it's", 'a "b"', "back\\slash\\", "line\nbreak", "' OR true //", "日本語", ""]
)
def test_text_keys_stay_text(manager, cypher, key):
    cypher("CREATE NODE TABLE S (id STRING PRIMARY KEY); CREATE REL TABLE T (FROM S TO S)")
    index = manager.create_index("T")
    index.insert_edges([(key, "x"), (key, "y")])
    index.delete_edges([("y", key)])
    assert cypher("MATCH (a)-[:T]->(b) RETURN a.id, b.id, T_connected(a.id, $key)", key="x") == [
        [key, "x", True]
    ]


def test_what_our_tables_do_to_unlabelled_patterns(index, cypher):
    assert cypher("MATCH (n) RETURN count(*)") == [[101]]
    assert cypher("MATCH (n) WHERE NOT label(n) STARTS WITH 'dbconn_' RETURN count(*)") == [[100]]
    assert cypher("MATCH (a)-[e]->(b) RETURN count(*)") == [[2]]
    with pytest.raises(RuntimeError, match="label"):
        cypher("CREATE (n {id: 500})")
