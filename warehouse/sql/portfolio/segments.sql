-- Sorted, so that reading one segment skips the others' blocks. It spills to disk beyond the memory limit.
CREATE OR REPLACE TEMPORARY TABLE portfolio_rows AS
FROM ${rows} ORDER BY _segment, _file, _row
