-- Each chosen delinquent loan-month with its trip. Trips were cut from the whole history, so `where` makes no holes.
SELECT _segment AS segment, cell, loan_id, month, ${status} AS status, trip,
    CASE ending WHEN 'claim' THEN 'claim' WHEN 'open' THEN 'open' WHEN 'hole' THEN 'unknown'
        WHEN 'returned' THEN 'unknown' ELSE 'cure' END AS fate,
    ending, last_month, ${last_status} AS last_status, returned,
    if(month = first_month, months_unreported, 0) AS months_unreported,
    exposure, claim_amount, recovery, _part AS dataset_segment
FROM (
    SELECT ${loan} AS loan, _segment, _part, ${cell} AS cell, loan_id, month, ${state} AS state, ${exposure} AS exposure
    FROM ${rows}
    WHERE ${is_delinquent}
) chosen
JOIN trips ON trips.loan = chosen.loan AND month BETWEEN first_month AND last_month
ORDER BY chosen.loan, month
