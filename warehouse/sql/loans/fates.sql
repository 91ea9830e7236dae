-- Each chosen delinquent loan-month with its trip. Trips were cut from the whole history, so `where` makes no holes.
-- Codes become words after the sort, which keeps its rows narrow.
SELECT ${segment} AS segment, ${cell} AS cell, ${loan_id} AS loan_id, month, ${status} AS status, trip,
    fate, ending, last_month, ${last_status} AS last_status, returned, months_unreported, ${exposure} AS exposure,
    trip_claim AS claim_amount, trip_recovery AS recovery, ${dataset_segment} AS dataset_segment
FROM (
    SELECT marked.*, trip, fate, ending, last_month, last_state, returned, spread.claim_amount AS trip_claim,
        spread.recovery AS trip_recovery, if(place = first_place, months_unreported, 0) AS months_unreported
    FROM marked JOIN (SELECT *, unnest(range(first_place, last_place + 1)) AS place FROM trips) spread
        ON marked.rowid = place
    WHERE ${chosen}
    ORDER BY place
)
