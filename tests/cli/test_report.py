import csv
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from dbconn import Graph
from dbconn.report.excerpt import nearest, positions


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def test_shows_the_figures_and_marks_the_bridge(ask, graph):
    page = Page(ask("report", graph)["path"])
    assert [page.after(name) for name in ("vertices", "components", "bridges")] == ["6", "2", "1"]
    group = page.tags.index(("g", {"id": "bridges"}))
    assert page.tags[group + 1][1]["d"].count("L") == 1
    assert any("computed for this report" in text for text in page.texts)


def test_keys_are_text_and_nothing_is_loaded(cli):
    keys = ["<script>alert(1)</script>", "</svg><img src=x onerror=alert(2)>", r"$\frac{$", "東京", "$name"]
    with open("e.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("src", "dst"), *((key, "\x1b[2J") for key in keys)])
    cli("import", "e.csv", "g.duckdb", "--name", "<iframe>")
    assert cli("report", "g.duckdb", "-o", "r.html", "--vertex", keys[0]).stderr == ""
    page = Page("r.html")
    assert {*keys, r"\x1b[2J", "<iframe>"} <= set(page.texts)
    assert not {"script", "img", "iframe", "link"} & {tag for tag, _ in page.tags}
    links = [
        value for _, attributes in page.tags for name, value in attributes.items() if name.endswith("href")
    ]
    assert all(link.startswith("#") for link in links)


@pytest.mark.parametrize(
    ("rows", "drawn"),
    [("", 0), ("1,1\n", 1), ("".join(f"0,{n}\n" for n in range(999)), 20)],
    ids=["empty", "loop", "star"],
)
def test_the_drawing_is_bounded(cli, rows, drawn):
    cli("import", "-", "g.duckdb", input="src,dst\n" + rows)
    cli("report", "g.duckdb", "--max-vertices", 20)
    assert Path("g-report.html").read_text().count('<g id="vertex-') == drawn


def test_an_excerpt_agrees_with_networkx():
    whole = nx.gnm_random_graph(200, 230, seed=1)
    start = min(max(nx.connected_components(whole), key=len))
    excerpt = nearest(Graph.from_arrow(list(whole.edges), two_edge=True), start, 60)
    names, taken = np.array(excerpt.vertices), set(excerpt.vertices)
    distances = nx.shortest_path_length(whole, start)
    assert [distances[name] for name in names] == sorted(distances.values())[:60]
    drawn = set(map(frozenset, whole.subgraph(taken).edges))
    assert set(map(frozenset, names[excerpt.edges])) == drawn
    assert set(map(frozenset, names[excerpt.edges[excerpt.is_bridge]])) == drawn & set(
        map(frozenset, nx.bridges(whole))
    )
    assert set(names[excerpt.continues]) == {name for name in taken if set(whole[name]) - taken}
    points = positions(excerpt)
    assert (
        0.7 < np.linalg.norm(points[excerpt.edges[:, 0]] - points[excerpt.edges[:, 1]], axis=1).mean() < 1.4
    )
