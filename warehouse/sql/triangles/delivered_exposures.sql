-- An origin's premium may stand on each of its rows or on one. The latest given is used.
WITH parts AS (
    SELECT _segment, _part, _origin_start, arg_max(${value}, age) FILTER (${value} IS NOT NULL) AS _value
    FROM ${rows}
    WHERE origin IS NOT NULL
    GROUP BY ALL
)
SELECT _segment, _origin_start, CASE WHEN count(_value) = count(*) THEN sum(_value ORDER BY _part) END
FROM parts
GROUP BY ALL
ORDER BY 1, 2
