-- Each measure by segment, origin and age. Where a segment joins several of the dataset's, a cell is known
-- only if it is known in every part that has the origin: a sum with a part missing is not a smaller sum.
WITH cells AS (
    SELECT *, count(DISTINCT coalesce(_part, '')) OVER (PARTITION BY _segment, origin) AS _parts
    FROM ${rows}
    WHERE origin IS NOT NULL AND age IS NOT NULL
), measured AS (
    SELECT _segment, _part, _parts, origin, _origin_start, age, valuation,
        unnest(${names}) AS measure, unnest([${values}]) AS value
    FROM cells
)
SELECT _segment AS segment, measure, origin, age, min(valuation) AS valuation,
    CASE WHEN count(value) = min(_parts) AND count(*) = min(_parts) THEN sum(value ORDER BY _part) END AS value
FROM measured
GROUP BY _segment, measure, origin, _origin_start, age
ORDER BY _segment, measure, _origin_start, age
