"""The C++ baseline's array interface, against SciPy."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dbconn.structures import graphs, workloads
from dbconn.structures._dnd import DndTrees


def build(graph):
    return DndTrees(graph.vertices, graph.u, graph.v)


def labels(graph):
    matrix = coo_array((np.ones(len(graph)), (graph.u, graph.v)), shape=(graph.vertices,) * 2)
    return connected_components(matrix, directed=False)[1]


def multigraph_with_a_hub():
    u, v = np.random.default_rng(0).integers(150, size=(2, 600))
    u[::2] = 0
    return graphs.Edges(150, u, v)


@pytest.mark.parametrize(
    "graph", [graphs.uniform(200, 300), graphs.grid(12, 12), graphs.star(300), multigraph_with_a_hub()]
)
def test_batches_agree_with_scipy(graph):
    work = workloads.sliding_window(graph, 0.6, 2000)
    trees = build(work.initial)
    a, b = workloads.query_pairs(graph.vertices, 3000)
    for done, batch in enumerate(work.batches(101)):
        expected = labels(work.edges_after(done * 101))
        assert np.array_equal(trees.connected_batch(a, b), expected[a] == expected[b])
        trees.apply(*batch)


def test_a_path_is_rooted_at_its_middle():
    assert build(graphs.path(5)).average_depth() == pytest.approx(6 / 5)


def test_each_update_can_be_timed():
    work = workloads.churn(graphs.path(50), 10)
    nanoseconds = build(work.initial).apply(work.u, work.v, work.sign, timed=True)
    assert len(nanoseconds) == 20
    assert nanoseconds.sum() > 0


@pytest.mark.parametrize("leaves", [3, 300])
def test_deleting_an_absent_edge_cancels_no_later_insert(leaves):
    trees = build(graphs.star(leaves))
    trees.add_vertex()
    trees.delete(0, leaves)
    trees.insert(0, leaves)
    for leaf in range(1, leaves):
        trees.delete(leaf, 0)
    trees.insert(1, 2)
    trees.insert(1, 0)
    trees.delete(1, 0)
    assert trees.connected(0, leaves)
    assert not trees.connected(1, leaves)


def test_churn_at_a_hub_does_not_grow_memory():
    work = workloads.churn(graphs.star(1000), 100_000)
    trees = build(work.initial)
    before = trees.memory_bytes()
    trees.apply(work.u, work.v, work.sign)
    assert 8 * 999 < before <= trees.memory_bytes() < 1.5 * before


@pytest.mark.parametrize(
    ("u", "v", "sign", "message"),
    [
        ([0, 0], [1, 3], [-1, 1], "vertex 3 is not in range"),
        ([0, -1], [1, 2], [-1, 1], "vertex -1 is not in range"),
        ([0, 0], [1], [-1, 1], "one length"),
        ([0, 0], [1, 2], [-1], "one length"),
        ([0, 0], [1, 2], [-1, 0], "sign"),
    ],
)
def test_a_bad_batch_changes_nothing(u, v, sign, message):
    trees = build(graphs.path(3))
    with pytest.raises(ValueError, match=message):
        trees.apply(np.array(u), np.array(v), np.int8(sign))
    assert trees.connected(0, 1)
