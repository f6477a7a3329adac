"""The D-tree (Chen et al. 2022): a spanning forest kept close to BFS trees rooted at their centroids."""

from dbconn.structures.algorithms.base import NONE
from dbconn.structures.algorithms.forest_with_children import ForestWithChildren


class DTree(ForestWithChildren):
    def connected(self, u: int, v: int) -> bool:
        root_u, root_v = self._find_and_balance(u), self._find_and_balance(v)
        # The second search may have moved the root one step off the first, which Algorithm 2 overlooks.
        return root_v in (root_u, self.parent[root_u])

    def insert(self, u: int, v: int) -> None:
        together = self.connected(u, v)
        (root_u, depth_u), (root_v, depth_v) = self._climb(u), self._climb(v)
        if not together:
            self._join(u, root_u, v, root_v)
        elif (gap := abs(depth_u - depth_v)) < 2:
            self._record(u, v)
        else:
            deep, shallow = (u, v) if depth_u > depth_v else (v, u)
            top = self._ancestor(deep, gap - 2)
            above = self.parent[top]
            self._cut(top, above)
            self._record(top, above)
            self._link(deep, shallow, root_u)

    def delete(self, u: int, v: int) -> None:
        if not self._is_tree_edge(u, v):
            self._forget(u, v)
            return
        small, large = self._cut(u, v)
        if shallowest := min(self._edges_between(small, large), default=None):
            _, x, y = shallowest
            self._forget(x, y)
            self._link(x, y, large)
        else:
            self._root_at_centroid(list(self._breadth_first(small)))

    def _find_and_balance(self, v: int) -> int:
        """The root above v, after moving it to the child passed on the way if that holds over half."""
        parent, child = self.parent, NONE
        while parent[v] != NONE:
            child, v = v, parent[v]
        if child == NONE or 2 * self.size[child] <= self.size[v]:
            return v
        self._rotate(child)
        return child
