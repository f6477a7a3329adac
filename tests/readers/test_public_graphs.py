import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dbconn import InputError
from dbconn.readers import read_edges
from tests import shared_data


def components(edge_file):
    """Each vertex and its component's label, by SciPy."""
    table = edge_file.edges().read_all()
    ids = [table[edge_file.source].to_numpy(), table[edge_file.target].to_numpy()]
    if declared := edge_file.vertices():
        ids.append(declared.read_all()["id"].to_numpy())
    vertices, numbers = np.unique(np.concatenate(ids), return_inverse=True)
    rows = len(table)
    matrix = coo_array((np.ones(rows), (numbers[:rows], numbers[rows : 2 * rows])), (len(vertices),) * 2)
    return vertices, connected_components(matrix, directed=False)[1]


@pytest.mark.parametrize("name", shared_data.GRAPHS)
def test_counts_match_the_known_answers(name):
    expected = shared_data.expected(name)
    endpoints = (3, 5) if name == "routes.dat" else ()
    with read_edges(shared_data.path(name), *endpoints) as edge_file:
        vertices, labels = components(edge_file)
    assert edge_file.row_count == expected["rows"]
    assert len(vertices) == expected["vertices"]
    assert labels.max() + 1 == expected["components"]
    assert np.bincount(labels).max() == expected["largest"]
    assert edge_file.both_directions == (name == "email-Enron.txt.gz")


def test_routes_need_their_columns_named():
    with pytest.raises(InputError, match="--source and --target.*3 holds 'AER'"):
        read_edges(shared_data.path("routes.dat")).__enter__()


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("example-directed.e", "example-directed-WCC"),
        ("example-undirected.v", "example-undirected-WCC"),
        ("dir-input", "dir-output"),
        ("undir-input", "undir-output"),
    ],
)
def test_graphalytics_components_match_their_reference(name, answer):
    with read_edges(shared_data.path(f"graphalytics/{name}")) as edge_file:
        vertices, labels = components(edge_file)
    smallest = [
        [vertex, vertices[labels == label].min()] for vertex, label in zip(vertices, labels, strict=True)
    ]
    assert smallest == np.loadtxt(shared_data.path(f"graphalytics/{answer}"), dtype=int).tolist()
