-- An index's SQL functions: macros, stored in the database, over functions that dbconn registers when it
-- is loaded. {statement} tells those which index and which statement is asking.
--
-- DuckDB puts off binding a macro whose parameter's type matters. So with the `typeof` test, which the
-- optimiser removes, these can be created without dbconn, as IMPORT DATABASE must.

-- name: create
CREATE OR REPLACE MACRO {connected}(a, b) AS
CASE WHEN typeof(a) = '' THEN NULL ELSE dbconn_connected({statement}, {a}, {b}) END;

CREATE OR REPLACE MACRO {two_edge_connected}(a, b) AS
CASE WHEN typeof(a) = '' THEN NULL ELSE dbconn_two_edge_connected({statement}, {a}, {b}) END;

CREATE OR REPLACE MACRO {is_bridge}(a, b) AS
CASE WHEN typeof(a) = '' THEN NULL ELSE dbconn_is_bridge({statement}, {a}, {b}) END;

CREATE OR REPLACE MACRO {component_id}(v) AS
CASE WHEN typeof(v) = '' THEN NULL ELSE dbconn_component_id({statement}, {v}) END;

CREATE OR REPLACE MACRO {component_size}(v) AS
CASE WHEN typeof(v) = '' THEN NULL ELSE dbconn_component_size({statement}, {v}) END;

CREATE OR REPLACE MACRO {component_count}(unused := NULL) AS
CASE WHEN typeof(unused) = '' THEN NULL ELSE dbconn_component_count({statement}) END;

CREATE OR REPLACE MACRO {path}(a, b) AS
CASE WHEN typeof(a) = '' THEN NULL
ELSE CAST(dbconn_path_{wire}({index}, dbconn_statement({statement}), {a}, {b}) AS {key}[]) END;

CREATE OR REPLACE MACRO {members}(v) AS TABLE
SELECT CAST(unnest(CASE WHEN typeof(v) = '' THEN NULL
                   ELSE dbconn_members_{wire}({index}, dbconn_statement({statement}), {v}) END) AS {key}) AS vertex;

CREATE OR REPLACE MACRO {components}(unused := NULL) AS TABLE
SELECT CAST(item.vertex AS {key}) AS vertex, item.component_id AS component_id
FROM (SELECT unnest(CASE WHEN typeof(unused) = '' THEN NULL
                    ELSE dbconn_components_{wire}({index}, dbconn_statement({statement})) END) AS item);

CREATE OR REPLACE MACRO {bridges}(unused := NULL) AS TABLE
SELECT CAST(item.source AS {key}) AS source, CAST(item.target AS {key}) AS target
FROM (SELECT unnest(CASE WHEN typeof(unused) = '' THEN NULL
                    ELSE dbconn_bridges_{wire}({index}, dbconn_statement({statement})) END) AS item)

-- name: drop
DROP MACRO {kind} IF EXISTS {macro}
