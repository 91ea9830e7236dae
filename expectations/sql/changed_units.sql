-- Typical sizes are compared as geometric means. The same rows delivered again may move less than new rows.
INSERT INTO changed_units
WITH now AS (
    SELECT _segment, ${is_new} AS is_new, count(*) AS cells, favg(log10(abs(${column}))) AS size
    FROM rows WHERE ${column} <> 0 GROUP BY 1, 2
), was AS (
    SELECT _segment, count(*) AS cells, favg(log10(abs(${column}))) AS size, stddev_pop(log10(abs(${column}))) AS spread
    FROM previous WHERE ${column} <> 0 GROUP BY 1
)
SELECT now._segment, ${name}, is_new, pow(10, now.size - was.size)
FROM now JOIN was ON now._segment IS NOT DISTINCT FROM was._segment
WHERE ${eras} AND least(now.cells, was.cells) >= 3 AND abs(now.size - was.size) >= CASE
    WHEN NOT is_new AND now.cells / was.cells BETWEEN 0.9 AND 1.1 THEN 0.9
    ELSE greatest(1.7, 5 * spread * sqrt(1 / now.cells + 1 / was.cells))
END
