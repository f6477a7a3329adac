"""The sync loop as a process of its own: beside batch jobs, or as the server that owns the database."""
