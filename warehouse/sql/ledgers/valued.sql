-- Each valuation of a claim, with its movements since the last. Decimals subtract exactly. A claim's last row has
-- `_dropped_on` if its segment was valued again without it. A row with no date is left for the checks.
WITH restated AS (
    SELECT * REPLACE (${restated}), coalesce(${reserve}, 0)::DECIMAL(38, 8) AS _held
    FROM ${rows}
    WINDOW whole AS (
        PARTITION BY ${claim} ORDER BY transaction_date NULLS FIRST
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
    )
), moved AS (
    SELECT *, ${segment} AS _segment, _held::VARCHAR::DOUBLE AS _reserve,
        (paid::DECIMAL(38, 8) - coalesce(lag(paid::DECIMAL(38, 8) IGNORE NULLS) OVER history, 0))::VARCHAR::DOUBLE AS _paid,
        (_held - coalesce(lag(_held) OVER history, 0))::VARCHAR::DOUBLE AS _reserve_change,
        lead(transaction_date) OVER history IS NULL AS _is_last
    FROM restated
    WINDOW history AS (PARTITION BY ${claim} ORDER BY transaction_date NULLS LAST)
), valuations AS (
    SELECT _of, _day, lead(_day) OVER (PARTITION BY _of ORDER BY _day) AS _next
    FROM (SELECT DISTINCT _segment AS _of, transaction_date AS _day FROM moved)
)
SELECT moved.*, CASE WHEN _is_last THEN _next END AS _dropped_on
FROM moved LEFT JOIN valuations ON _segment IS NOT DISTINCT FROM _of AND transaction_date = _day
