-- Each longer origin at each diagonal. A part that is older than the triangle's last age stays as it was at that age.
WITH bounds AS (
    SELECT max(age) AS last_age, max(valuation) AS latest FROM fine
), diagonals AS (
    SELECT DISTINCT valuation AS diagonal FROM fine, bounds WHERE date_diff('month', valuation, latest) % ${months} = 0
), longer AS (
    SELECT unnest(${starts})::DATE AS _origin_start, unnest(${labels}) AS _label, unnest(${longer_starts})::DATE AS _start
), part AS (
    SELECT *, date_diff('month', _origin_start, diagonal) + 1 AS _age, _age > 0 AS has_begun
    FROM (SELECT ${segments} _origin_start, min((_file, _row)) AS _place ${sizes} FROM fine GROUP BY ALL)
    JOIN longer USING (_origin_start), diagonals, bounds
)
SELECT _label AS origin, date_diff('month', _start, diagonal) + 1 AS age, diagonal AS valuation, ${part_segments} ${values},
    _start AS _origin_start, (date_diff('month', _start, diagonal) + 1)::DOUBLE AS _given_age,
    min(_place)[1] AS _file, min(_place)[2] AS _row
FROM part LEFT JOIN fine
    ON ${same_segment} part._origin_start = fine._origin_start AND fine.age = least(_age, last_age)
GROUP BY ${part_segments} _label, _start, diagonal
HAVING bool_or(has_begun)
ORDER BY min(_place), diagonal
