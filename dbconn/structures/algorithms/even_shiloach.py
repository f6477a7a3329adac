"""Even and Shiloach's labeling (Swafford et al., 2.3): search both sides in step, relabel the smaller."""

from dbconn.structures.algorithms.dfs_labeling import DfsLabeling, depth_first


class EvenShiloach(DfsLabeling):
    def _side_to_relabel(self, u: int, v: int) -> int:
        from_v = depth_first(self.neighbours, v)
        for _ in depth_first(self.neighbours, u):
            if next(from_v, None) is None:
                return v
        return u
