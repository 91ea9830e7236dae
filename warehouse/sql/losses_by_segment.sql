-- Sorted by amount, so that the order of the delivered rows cannot change a fit's last bits.
WITH losses AS (
    SELECT _segment AS segment, amount, greatest(${stated}, ${own})::DOUBLE AS floor,
        amount > 0 AND amount >= floor AND date BETWEEN ${first_day} AND ${last_day} AS counts
    FROM ${rows}
)
SELECT segment,
    coalesce(list(amount ORDER BY amount, floor) FILTER (counts), []) AS amounts,
    coalesce(list(floor ORDER BY amount, floor) FILTER (counts), []) AS thresholds,
    count(*) FILTER (counts IS NOT TRUE) AS left_out,
    count(*) FILTER (floor IS NULL) AS unknown
FROM losses
GROUP BY segment
ORDER BY segment
