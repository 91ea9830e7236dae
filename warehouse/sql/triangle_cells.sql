-- One measure by segment, origin and age. Where a segment joins several of the dataset's, a cell is known
-- only if it is known in every part that has the origin: a sum with a part missing is not a smaller sum.
WITH cells AS (
    SELECT *, count(DISTINCT coalesce(_part, '')) OVER (PARTITION BY _segment, origin) AS parts
    FROM ${rows}
    WHERE origin IS NOT NULL AND age IS NOT NULL
)
SELECT _segment AS segment, ${measure_name} AS measure, origin, age, min(valuation) AS valuation,
    CASE WHEN count(${measure}) = min(parts) AND count(*) = min(parts) THEN sum(${measure} ORDER BY _part) END AS value
FROM cells
GROUP BY _segment, origin, _origin_start, age
ORDER BY _segment, _origin_start, age
