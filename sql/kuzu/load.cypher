// The tables that `dbconn import` makes.

// name: create_nodes
CREATE NODE TABLE {table}(id {key} PRIMARY KEY)

// name: create_rels
CREATE REL TABLE {table}(FROM {nodes} TO {nodes}{properties})

// name: copy
COPY {table} FROM $rows

// name: drop
DROP TABLE IF EXISTS {table}

// name: rename
ALTER TABLE {table} RENAME TO {name}
