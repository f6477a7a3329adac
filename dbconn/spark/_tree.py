"""Which files form a group, and the tree of forests over the groups.

A group keeps its slot for life, and a new group takes a free one, so a change disturbs one path to the root.
A forest is named by a hash of all that it is made from: if a file of that name exists, it is up to date.
"""

import hashlib
import itertools
import json
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from posixpath import dirname

from dbconn.spark._lake import Columns, Stamp

FAN_IN = 4  # a refresh reads FAN_IN forests on each of log(groups) / log(FAN_IN) levels
_SMALL = 16  # a group under 1/16 of the limit takes in other folders' files

Group = dict[str, Stamp]


def regroup(previous: list[Group], files: dict[str, Stamp], group_bytes: int) -> list[Group]:
    """Files stay where they were. A new one joins its folder's group while that has room."""
    groups = [{name: files[name] for name in group if name in files} for group in previous]
    sizes = [sum(stamp.size for stamp in group.values()) for group in groups]
    homes = {dirname(name): slot for slot, group in enumerate(previous) for name in group}
    placed = {name for group in groups for name in group}
    changed_first = sorted(range(len(groups)), key=lambda slot: groups[slot] == previous[slot])
    spare_slots = itertools.chain(changed_first, itertools.count(len(groups)))
    spare = next(spare_slots)

    def fits(slot: int, size: int) -> bool:
        return not groups[slot] or sizes[slot] + size <= group_bytes

    # Folders that have a group go first, before a new folder can take its place.
    for name in sorted(files.keys() - placed, key=lambda name: (dirname(name) not in homes, name)):
        slot, size = homes.get(dirname(name)), files[name].size
        if slot is None or not fits(slot, size):
            while spare < len(groups) and not (sizes[spare] * _SMALL < group_bytes and fits(spare, size)):
                spare = next(spare_slots)
            if spare == len(groups):
                groups.append({})
                sizes.append(0)
            slot = homes[dirname(name)] = spare
        groups[slot][name] = files[name]
        sizes[slot] += size
    while groups and not groups[-1]:
        groups.pop()
    return groups


@dataclass(frozen=True)
class Node:
    """The forest of a group's files, or of other forests."""

    name: str
    files: Group = field(default_factory=dict)
    children: tuple["Node", ...] = ()
    level: int = 0

    def walk(self, skipping: Container[str] = ()) -> Iterator["Node"]:
        """This node and those below it, leaving out the subtrees of the names in `skipping`."""
        if self.name not in skipping:
            yield self
            for child in self.children:
                yield from child.walk(skipping)


def grow_tree(lake: str, columns: Columns, groups: list[Group]) -> Node:
    def leaf(group: Group) -> Node:
        return Node(_name([lake, columns, sorted(group.items())]), group)

    nodes = [leaf(group) if group else None for group in groups]
    while len(nodes) > 1:
        nodes = [_merge(nodes[start : start + FAN_IN]) for start in range(0, len(nodes), FAN_IN)]
    return (nodes[0] if nodes else None) or leaf({})


def _merge(slots: list[Node | None]) -> Node | None:
    children = tuple(filter(None, slots))
    if len(children) < 2:
        return children[0] if children else None
    level = 1 + max(child.level for child in children)
    return Node(_name([child.name for child in children]), children=children, level=level)


def _name(recipe: object) -> str:
    return hashlib.sha256(json.dumps(recipe).encode()).hexdigest()[:32]
