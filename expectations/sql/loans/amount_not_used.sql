-- A claim's amounts are read from its first claim row. A file may repeat them on the loan's other rows.
WITH claims AS (
    SELECT loan, arg_min_null(claim_amount, month) AS claim_amount, arg_min_null(recovery, month) AS recovery
    FROM loan_history
    WHERE state = -1
    GROUP BY loan
)
SELECT _segment, _file, _row, concat(
    'loan ', shown(loan_id), ' has a claim amount or a recovery in ', strftime(month, '%Y-%m'),
    ' that its first claim row does not show, so the severity omits it. Put the totals on that row.'
) AS _problem
FROM loan_history listed JOIN claims USING (loan)
WHERE (listed.claim_amount <> 0 AND listed.claim_amount IS DISTINCT FROM claims.claim_amount)
    OR (listed.recovery <> 0 AND listed.recovery IS DISTINCT FROM claims.recovery)
QUALIFY row_number() OVER (PARTITION BY loan ORDER BY month, _file, _row) = 1
