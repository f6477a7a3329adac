-- The tables that `dbconn import` makes.

-- name: create
CREATE TABLE {table} AS FROM dbconn_given

-- name: drop
DROP TABLE IF EXISTS {table}

-- name: rename
ALTER TABLE {table} RENAME TO {name}
