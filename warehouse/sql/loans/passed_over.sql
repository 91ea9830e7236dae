-- The months that `where` leaves out of a trip that it has taken in. They show where the trip went next.
SELECT earlier.* REPLACE (listed.month AS month, listed.status AS status, false AS _chosen)
FROM (SELECT part, loan_id, month, ${status}::VARCHAR AS status FROM loan_history WHERE ${is_delinquent}) listed
ASOF JOIN ${chosen} earlier
    ON listed.part = earlier.part AND listed.loan_id = earlier.loan_id AND listed.month >= earlier.month
WHERE listed.month > earlier.month AND listed.month <= earlier.last_month
