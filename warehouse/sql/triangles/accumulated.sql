-- The grid is the calendar's: a period with no transaction moves by zero. A segment starts at its own
-- oldest origin, as it would if it were alone.
WITH origins (origin, _start) AS (VALUES ${origins}),
diagonals (_back, month, valuation) AS (VALUES ${diagonals}),
grid AS (
    SELECT _segment, origin, _start, _back, month - _start + 1 AS age, valuation
    FROM (SELECT _segment, min(_start) AS first FROM movements GROUP BY ALL), origins, diagonals
    WHERE _start BETWEEN first AND month
), totals AS (
    SELECT grid.*, ${totals}
    FROM grid LEFT JOIN movements AS moved
        ON grid._segment IS NOT DISTINCT FROM moved._segment AND grid._start = moved._start AND grid._back = moved._back
    WINDOW so_far AS (PARTITION BY grid._segment, grid._start ORDER BY grid._back DESC)
), measured AS (
    SELECT _segment, origin, _start, age, valuation, unnest(${names}) AS measure, unnest([${values}]) AS value
    FROM totals
)
SELECT _segment AS segment, measure, origin, age, valuation,
    CASE WHEN ${is_known} THEN value END AS value
FROM measured
ORDER BY _segment, measure, _start, age
