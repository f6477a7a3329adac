"""No index: each query is a breadth-first search."""

from dbconn.structures.algorithms.base import Algorithm


class Bfs(Algorithm):
    def __init__(self) -> None:
        self.neighbours: list[set[int]] = []

    def add_vertex(self) -> None:
        self.neighbours.append(set())

    def insert(self, u: int, v: int) -> None:
        self.neighbours[u].add(v)
        self.neighbours[v].add(u)

    def delete(self, u: int, v: int) -> None:
        self.neighbours[u].remove(v)
        self.neighbours[v].remove(u)

    def connected(self, u: int, v: int) -> bool:
        seen, frontier = {u}, {u}
        while frontier and v not in seen:
            frontier = {y for x in frontier for y in self.neighbours[x] if y not in seen}
            seen |= frontier
        return v in seen
