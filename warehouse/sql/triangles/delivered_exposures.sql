-- An origin's premium may stand on each of its rows or on one. The latest given is used.
WITH measured AS (
    SELECT _segment, _part, origin, age, unnest(${names}) AS measure, unnest([${values}]) AS value
    FROM ${rows}
    WHERE origin IS NOT NULL
), parts AS (
    SELECT _segment, _part, origin, measure, arg_max(value, age) FILTER (value IS NOT NULL) AS value
    FROM measured
    GROUP BY ALL
)
SELECT _segment AS segment, measure, origin,
    CASE WHEN count(value) = count(*) THEN sum(value ORDER BY _part) END AS value
FROM parts
GROUP BY _segment, measure, origin
ORDER BY ALL
