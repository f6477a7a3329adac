-- Questions about the user's database.

-- name: whereabouts
SELECT dbs.database_name, current_schema(), dbs.path, dbs.readonly, dbs.type, dbs.tags['storage_version'], dbs.database_oid
FROM duckdb_databases() AS dbs WHERE dbs.database_name = current_database()

-- name: prepare_listings
PREPARE dbconn_databases AS
SELECT database_name, database_oid, path, readonly
FROM duckdb_databases() WHERE NOT internal AND type = 'duckdb';
PREPARE dbconn_catalogs AS
SELECT database_name FROM duckdb_tables() WHERE schema_name = 'dbconn' AND table_name = 'indexes'

-- name: relations
SELECT schema_name, table_name, false FROM duckdb_tables() WHERE database_name = $database AND NOT internal
UNION ALL
SELECT schema_name, view_name, true FROM duckdb_views() WHERE database_name = $database AND NOT internal
ORDER BY ALL

-- name: columns
SELECT column_name, column_type FROM (DESCRIBE SELECT * FROM {table})

-- name: estimated_rows
SELECT estimated_size FROM duckdb_tables() WHERE database_name = $database AND schema_name = $schema AND table_name = $table

-- name: empty_copy
CREATE OR REPLACE TEMP TABLE dbconn_probe AS SELECT {columns} FROM {table} LIMIT 0

-- name: copy_is_collated
-- Only a table's own DDL shows a collation.
SELECT sql LIKE '% COLLATE %' FROM duckdb_tables() WHERE temporary AND table_name = 'dbconn_probe'

-- name: index_copy
-- DuckDB indexes an expression only if it is a pure function of the row.
CREATE INDEX dbconn_purity ON dbconn_probe ({column}, (CAST({predicate} AS BOOLEAN)))

-- name: parse
SELECT json_serialize_sql($statement)

-- name: count_matching
SELECT count(*) FROM {table} WHERE {predicate}

-- name: functions_named
SELECT DISTINCT function_name, internal FROM duckdb_functions()
WHERE list_contains($names, lower(function_name)) AND database_name IN ($database, 'system')

-- name: has_row_triggers
SELECT count(*) FROM duckdb_triggers()
WHERE database_name = $database AND schema_name = $schema AND table_name = $table AND for_each = 'ROW'
