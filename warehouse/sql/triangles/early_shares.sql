-- For each origin that is over: the share of its cost so far that comes from losses of its first months.
-- The newest is left out, since its early losses have had longer to show.
SELECT _segment, list(early / whole ORDER BY start)
FROM (
    SELECT _segment, start, coalesce(sum(cost) FILTER (_lost_in - start < ${elapsed}), 0)::DOUBLE AS early,
        sum(cost)::DOUBLE AS whole
    FROM (
        SELECT _segment, 12 * year(${day}) + month(${day}) - 1 AS _month,
            12 * year(${occurs_on}) + month(${occurs_on}) - 1 AS _lost_in,
            _month - ((_month - ${running}) % ${months} + ${months}) % ${months} AS start,
            (coalesce(paid, 0) + coalesce(${reserve_change}, 0))::DECIMAL(38, 8) AS cost
        FROM ${rows}
    )
    WHERE start < ${running} - greatest(${months}, 12)
    GROUP BY ALL
)
WHERE whole > 0
GROUP BY 1
ORDER BY 1
