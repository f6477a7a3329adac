from collections import defaultdict

import pytest

from tests import shared_data
from tests.drivers.kuzu import LIBRARY


def check_counts(ask, name, db, duplicates="parallel"):
    columns = ["--source", 3, "--target", 5] if name == "routes.dat" else []
    state = ask("import", shared_data.path(name), db, *columns, "--duplicates", duplicates)["index"]
    expected = shared_data.expected(name)
    assert [state[key] for key in ("edges", "vertices", "components", "largest_component")] == [
        expected[key] for key in ("rows", "vertices", "components", "largest")
    ]
    assert len(ask("bridges", db)) == expected[f"bridges_{duplicates}"]


@pytest.mark.parametrize("name", shared_data.GRAPHS)
def test_every_file_gives_the_known_counts(ask, name):
    check_counts(ask, name, "graph.duckdb")


def test_routes_in_kuzu_with_duplicates_single(ask):
    check_counts(ask, "routes.dat", f"graph.{LIBRARY}", "single")


def partition(pairs):
    groups = defaultdict(set)
    for vertex, label in pairs:
        groups[label].add(int(vertex))
    return set(map(frozenset, groups.values()))


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("example-directed.e", "example-directed-WCC"),
        ("example-undirected.e", "example-undirected-WCC"),
        ("dir-input", "dir-output"),
        ("undir-input", "undir-output"),
    ],
)
def test_graphalytics_components(cli, ask, name, answers):
    cli("import", shared_data.path(f"graphalytics/{name}"), "graph.duckdb")
    expected = map(str.split, shared_data.path(f"graphalytics/{answers}").read_text().splitlines())
    assert partition(row.values() for row in ask("components", "graph.duckdb")) == partition(expected)
