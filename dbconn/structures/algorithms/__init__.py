"""One structure a file, and the parts they share. docs/structures.md lists the papers."""
