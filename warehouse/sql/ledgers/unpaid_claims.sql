-- The rows with no date and no payment, each with the `_day` that it is given, or none. A case reserve is money,
-- so it is dated only by the claim's report date.
WITH blank AS (
    SELECT *, ${segment} AS _segment, coalesce(${report_date}, loss_date) AS _known,
        coalesce(${reserve_change}, 0) <> 0 AS _is_reserved
    FROM ${rows} AS ledger ANTI JOIN ${unread} AS unread USING (_file, _row)
    WHERE transaction_date IS NULL AND coalesce(paid, 0) = 0 AND loss_date IS NOT NULL
        AND (coalesce(${reserve_change}, 0) = 0 OR ${report_date} IS NOT NULL)
), days AS (
    SELECT DISTINCT coalesce(${segment}, '') AS _of, transaction_date AS _next
    FROM ${rows}
    WHERE transaction_date IS NOT NULL
)
SELECT blank.* EXCLUDE (_segment, _known, _is_reserved),
    CASE WHEN _is_reserved THEN _known WHEN _next - _known <= 366 THEN _next END AS _day
FROM blank ASOF LEFT JOIN days ON coalesce(_segment, '') = _of AND _known <= _next
WHERE EXISTS (FROM days)
