-- The view through which `dbconn lake --database` indexes a published forest.

-- name: create_view
CREATE VIEW IF NOT EXISTS {view} AS FROM read_parquet({file}, hive_partitioning = false)

-- name: view_reads
SELECT 1 FROM duckdb_views()
WHERE database_name = current_database() AND schema_name = current_schema()
AND lower(view_name) = lower($view) AND contains(sql, $file)
