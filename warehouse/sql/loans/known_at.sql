-- What a run at an earlier month would have found: a trip that reached it was open, and one that has since been
-- put in doubt by its loan's return was a cure.
SELECT past.* REPLACE (
    CASE WHEN last_month >= ${month} THEN 'open' WHEN returned > ${month} THEN 'cure' ELSE fate END AS fate,
    least(last_month, ${month}) AS last_month,
    if(last_month > ${month}, coalesce(status_then, status), last_status) AS last_status,
    if(month < ${month}, next_status, NULL) AS next_status
)
FROM followed past
LEFT JOIN (SELECT part, loan_id, status AS status_then FROM followed WHERE month = ${month}) USING (part, loan_id)
WHERE month <= ${month}
