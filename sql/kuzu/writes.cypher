// Nothing here uses COPY: rolling one back leaves a rel table corrupt, and committing one forces a checkpoint.

// name: find_node
MATCH (n:{table}) WHERE n.{key} = {value} RETURN offset(id(n))

// name: find_nodes
LOAD FROM $given WITH number, CAST(c0 AS {type}) AS wanted
MATCH (n:{table}) WHERE n.{key} = wanted RETURN number, offset(id(n)) AS position

// name: create_nodes
LOAD FROM $given CREATE (:{table} {{{key}: CAST(c0 AS {type})}})

// name: insert_one
MATCH (dbconn_a:{source}) WHERE dbconn_a.{source_key} = {source_value} WITH dbconn_a
MATCH (dbconn_b:{target}) WHERE dbconn_b.{target_key} = {target_value} WITH dbconn_a, dbconn_b
LOAD FROM $given
CREATE (dbconn_a)-[:{table} {{{properties}}}]->(dbconn_b)
RETURN {link} AS link, hash({link} + 1) AS digest

// One MATCH at a time: with both nodes in one, Kùzu plans a cross product.
// name: insert
LOAD FROM $given WITH CAST(c0 AS {source_type}) AS source_key, CAST(c1 AS {target_type}) AS target_key{others}
MATCH (dbconn_a:{source}) WHERE dbconn_a.{source_key} = source_key WITH dbconn_a, target_key{others}
MATCH (dbconn_b:{target}) WHERE dbconn_b.{target_key} = target_key
CREATE (dbconn_a)-[:{table} {{{properties}}}]->(dbconn_b)
RETURN {link} AS link, hash({link} + 1) AS digest

// name: as_stored
LOAD FROM $given RETURN number{values}

// name: candidates
{rels} RETURN {link} AS link, hash({link} + 1) AS digest, offset(id(e)) AS position{values}

// name: delete_few
{rels} AND offset(id(e)) IN CAST($positions AS INT64[]) DELETE e RETURN count(*)

// name: delete
LOAD FROM $given {rels} AND offset(id(e)) = position DELETE e RETURN count(*)
