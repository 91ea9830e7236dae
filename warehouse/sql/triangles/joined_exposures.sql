-- Rows of a table, added up into the origin that their own period starts in.
WITH measured AS (
    SELECT _segment, _file, _row, ${month} AS month, unnest(${names}) AS measure, unnest([${values}]) AS value
    FROM ${rows}
), origins (origin, start) AS (VALUES ${origins})
SELECT _segment AS segment, measure, origin,
    CASE WHEN count(value) = count(*) THEN sum(value ORDER BY _file, _row) END AS value
FROM measured JOIN origins ON month BETWEEN start AND start + ${origin_months} - 1
GROUP BY _segment, measure, origin
ORDER BY ALL
