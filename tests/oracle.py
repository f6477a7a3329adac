"""What the answers should be, according to NetworkX."""

from collections import Counter

import networkx as nx


class Oracle:
    def __init__(self, edges, vertices=(), duplicates="parallel"):
        self.edges = [(a, b) for a, b in edges if a is not None and b is not None]
        self.graph = nx.Graph(self.edges)
        self.graph.add_nodes_from(vertices)
        self.components = {frozenset(members) for members in nx.connected_components(self.graph)}
        self.component_of = {v: members for members in self.components for v in members}
        self._duplicates = duplicates

    def connected(self, a, b):
        return a == b or b in self.component_of.get(a, ())

    def bridges(self):
        copies = Counter(map(frozenset, self.edges))
        simple = map(frozenset, nx.bridges(self.graph))
        return {edge for edge in simple if self._duplicates == "single" or copies[edge] == 1}

    def blocks(self):
        rest = self.graph.copy()
        rest.remove_edges_from(map(tuple, self.bridges()))
        return {v: frozenset(block) for block in nx.connected_components(rest) for v in block}


def partition(queries):
    """{component id: members}"""
    groups = {}
    for row in queries.components().to_pylist():
        groups.setdefault(row["component_id"], set()).add(row["vertex"])
    return {number: frozenset(members) for number, members in groups.items()}


def assert_agrees(queries, oracle, keys=(), two_edge=False):
    """Every query method, on all pairs of `keys`."""
    found = partition(queries)
    assert set(found.values()) == oracle.components
    assert queries.component_count() == len(oracle.components)
    assert (queries.vertex_count(), queries.edge_count()) == (len(oracle.graph), len(oracle.edges))
    keys = list(keys)
    left, right = [a for a in keys for _ in keys], keys * len(keys)
    assert queries.connected(left, right).to_pylist() == list(map(oracle.connected, left, right))
    id_of = {v: number for number, members in found.items() for v in members}
    assert queries.component_id(keys).to_pylist() == [id_of.get(v) for v in keys]
    assert queries.component_size(keys).to_pylist() == [len(oracle.component_of.get(v, [v])) for v in keys]
    for a, b in list(zip(keys, reversed(keys), strict=True))[:4]:
        assert set(queries.members(a).to_pylist()) == oracle.component_of.get(a, {a})
        path = queries.path(a, b)
        assert (path is not None) == oracle.connected(a, b)
        if path and a != b:
            assert (path[0], path[-1]) == (a, b) and nx.is_simple_path(oracle.graph, path)
    if two_edge:
        bridges, blocks = oracle.bridges(), oracle.blocks()
        listed = [frozenset(row.values()) for row in queries.bridges().to_pylist()]
        assert set(listed) == bridges and len(listed) == len(bridges)
        pairs = list(zip(left, right, strict=True))
        assert queries.is_bridge(left, right).to_pylist() == [frozenset(pair) in bridges for pair in pairs]
        expected = [a == b or b in blocks.get(a, ()) for a, b in pairs]
        assert queries.two_edge_connected(left, right).to_pylist() == expected


def assert_ids_follow(before, after, retired, changes=None):
    """The rules for ids, and for the events in `changes`, between two results of `partition`."""
    assert not set(after) & retired, "an id came back"
    retired |= set(before) - set(after)
    shared = {(old, new): len(a & b) for old, a in before.items() for new, b in after.items() if a & b}
    for number in set(before) & set(after):
        assert shared[number, number] == max(size for (old, _), size in shared.items() if old == number)
    for (old, new), size in shared.items():
        rivals = [
            other
            for pair, other in shared.items()
            if pair != (old, new) and (pair[0] == old or pair[1] == new)
        ]
        assert old == new or size <= max(rivals, default=0), "the larger side lost its id"
    if changes is None:
        return

    def groups(whole, parts, flip):
        pairs = [pair[::flip] for pair in shared]
        found = {(n, len(whole[n])): {(p, len(parts[p])) for w, p in pairs if w == n} for n in whole}
        return {key: value for key, value in found.items() if len(value) > 1}

    assert {(s.id, s.size): set(s.parts) for s in changes.splits} == groups(before, after, 1)
    assert {(m.id, m.size): set(m.parts) for m in changes.merges} == groups(after, before, -1)
