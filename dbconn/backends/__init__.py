"""The databases, behind one protocol."""
