// dbconn's own tables. Every property has a prefix, so that none unites with a user's in MATCH (n).

// name: create
CREATE NODE TABLE IF NOT EXISTS dbconn_indexes (
    dbconn_uid STRING PRIMARY KEY,
    dbconn_created INT64,
    dbconn_definition STRING,
    dbconn_snapshot STRING,
    dbconn_id_ceiling INT64,
    dbconn_clock STRING
)

// name: create_log
CREATE NODE TABLE IF NOT EXISTS dbconn_log (
    dbconn_entry STRING PRIMARY KEY,
    dbconn_index STRING,
    dbconn_changes STRING
)

// name: definitions
MATCH (i:dbconn_indexes) RETURN i.dbconn_created, i.dbconn_definition

// name: get
MATCH (i:dbconn_indexes) WHERE i.dbconn_uid = $uid
RETURN i.dbconn_snapshot, i.dbconn_id_ceiling, i.dbconn_clock

// name: add
CREATE (:dbconn_indexes {{dbconn_uid: $uid, dbconn_created: $created, dbconn_definition: $definition}})

// name: set
MATCH (i:dbconn_indexes) WHERE i.dbconn_uid = $uid
SET i.dbconn_snapshot = $snapshot, i.dbconn_id_ceiling = $id_ceiling, i.dbconn_clock = $clock

// name: remove
MATCH (i:dbconn_indexes) WHERE i.dbconn_uid = $uid DELETE i

// name: drop
DROP TABLE IF EXISTS {table}

// name: append
CREATE (:dbconn_log {{dbconn_entry: $entry, dbconn_index: $uid, dbconn_changes: $changes}})

// name: entries
MATCH (l:dbconn_log) WHERE l.dbconn_index = $uid RETURN l.dbconn_entry, l.dbconn_changes

// name: prune
MATCH (l:dbconn_log) WHERE l.dbconn_index = $uid AND NOT l.dbconn_entry IN $kept DELETE l
