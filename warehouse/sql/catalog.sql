CREATE SCHEMA latest;
CREATE SCHEMA history;
CREATE SCHEMA data;
CREATE SCHEMA catalog;

CREATE TABLE catalog.state (state VARCHAR);

-- A reused stage serves many runs, so its files hold no run_id: the views join it on.
CREATE TABLE catalog.history_stages (run_id VARCHAR, as_of DATE, section VARCHAR, analysis VARCHAR, stage VARCHAR);
CREATE TABLE catalog.latest_stages AS FROM catalog.history_stages;

-- A part serves many stages, so it holds no stage: the views join that on too.
CREATE TABLE catalog.history_parts (stage VARCHAR, part VARCHAR);
CREATE TABLE catalog.latest_parts AS FROM catalog.history_parts;
