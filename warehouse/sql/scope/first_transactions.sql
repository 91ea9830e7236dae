-- The claims of a series' first three years: the days from its first transaction to each one's loss, and to its own
-- first transaction.
SELECT _segment, _part, list(lost), list(moved)
FROM (
    SELECT _segment, _part, min(loss_date - _opened) AS lost, min(transaction_date - _opened) AS moved
    FROM ${rows} AS ledger
    JOIN (VALUES ${openings}) AS openings (_own_segment, _own_part, _opened)
        ON _segment IS NOT DISTINCT FROM _own_segment AND _part IS NOT DISTINCT FROM _own_part
    WHERE loss_date < _opened + 1096 AND transaction_date IS NOT NULL
    GROUP BY _segment, _part, claim_id
)
GROUP BY ALL
ORDER BY 1, 2
