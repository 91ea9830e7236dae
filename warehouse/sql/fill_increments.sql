-- An empty row for each cell that an origin lacks, up to the last valuation and the greatest age delivered.
-- An origin with no row at all, between two that have some, lacks every cell.
INSERT INTO placed BY NAME
WITH bounds AS (
    SELECT min(age) AS first_age, max(age) AS last_age, max(valuation) AS last_valuation FROM placed WHERE age > 0
), delivered AS (
    SELECT ${keys}, _origin_start, min((_file, _row))[1] AS _file, min((_file, _row))[2] AS _row
    FROM placed WHERE origin IS NOT NULL GROUP BY ALL
), origins AS (
    FROM delivered
    UNION ALL BY NAME
    SELECT * EXCLUDE (_next, _label, _start) REPLACE (_label AS origin, _start AS _origin_start)
    FROM (
        SELECT *, lead(_origin_start) OVER (PARTITION BY ${segments} ORDER BY _origin_start) AS _next FROM delivered
    ) JOIN (SELECT unnest(${labels}) AS _label, unnest(${starts})::DATE AS _start)
        ON _start > _origin_start AND _start < _next
), grid AS (
    SELECT ${keys}, _origin_start, _file, _row, last_valuation,
        unnest(range((first_age - 1) % ${step} + 1, last_age + 1, ${step})) AS age
    FROM origins, bounds
)
SELECT * EXCLUDE (last_valuation), last_day(_origin_start + to_months(age - 1)) AS valuation
FROM grid ANTI JOIN placed USING (${keys}, age)
WHERE valuation <= last_valuation
