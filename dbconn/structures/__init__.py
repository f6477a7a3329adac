"""The connectivity structures of the literature, to compare with the engine."""
