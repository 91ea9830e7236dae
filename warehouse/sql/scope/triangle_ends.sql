-- For each segment and part: its latest diagonal, the youngest age on it, its oldest age, and its origins.
SELECT _segment, _part, max(valuation), max_by(age, (valuation, _origin_start)), max(age),
    list(DISTINCT 12 * year(_origin_start) + month(_origin_start) - 1)
FROM ${rows}
WHERE origin IS NOT NULL AND valuation IS NOT NULL AND ${is_known}
GROUP BY ALL
ORDER BY 1, 2
