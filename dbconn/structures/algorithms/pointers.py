"""Depth in trees whose nodes point to their parents."""

from collections.abc import Collection
from typing import Protocol


class Child(Protocol):
    @property
    def parent(self) -> "Child | None": ...


def mean_depth(nodes: Collection[Child]) -> float:
    depths: dict[Child | None, int] = {None: -1}
    for node in nodes:
        climbed = []
        above: Child | None = node
        while above is not None and above not in depths:
            climbed.append(above)
            above = above.parent
        for depth, step in enumerate(reversed(climbed), depths[above] + 1):
            depths[step] = depth
    return sum(depths[node] for node in nodes) / max(len(nodes), 1)
