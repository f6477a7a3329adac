"""The connectivity structures of the literature behind one protocol, to read and to compare with dbconn.

>>> roads = create("d-tree", [("Bern", "Thun"), ("Thun", "Spiez")])
>>> roads.delete("Bern", "Thun")
>>> roads.connected("Bern", "Spiez")
False
"""

from dbconn.structures.protocol import Structure
from dbconn.structures.registry import create, names

__all__ = ["Structure", "create", "names"]
