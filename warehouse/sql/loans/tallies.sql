-- What keelmark.delinquency.claim_rates reads.
SELECT segment, cell, status, fate,
    date_diff('month', month, last_month) + (fate IN ('cure', 'claim'))::INT AS months,
    if(fate IN ('cure', 'claim'), NULL, last_status) AS last_status,
    if(month = last_month AND fate IN ('cure', 'claim'), fate, next_status) AS next_status,
    ${group} AS "group", _chosen AS chosen, count(*) AS count, count_if(enters)::BIGINT AS trips
FROM ${rows}
WHERE ${window}
GROUP BY ALL
ORDER BY ALL
