"""Edge files, read into typed Arrow data. Private: the command line is the public face of this package."""

from dbconn.readers.edge_file import EdgeFile, read_edges
from dbconn.readers.formats import FORMATS

__all__ = ["FORMATS", "EdgeFile", "read_edges"]
