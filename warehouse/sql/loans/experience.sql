-- The fates, with where each loan was a month later, whether its trip is new to the status, and its jackknife group.
WITH keyed AS NOT MATERIALIZED (${followed})
SELECT keyed.*, later.status AS next_status, keyed.month = entered AS enters,
    (hash(keyed.loan_id) % ${groups})::INT AS loan_group
FROM keyed
JOIN (SELECT part, loan_id, trip, status, _chosen, min(month) AS entered FROM keyed GROUP BY ALL)
    USING (part, loan_id, trip, status, _chosen)
LEFT JOIN (SELECT part, loan_id, (month - INTERVAL 1 MONTH)::DATE AS month, status FROM keyed) later
    USING (part, loan_id, month)
