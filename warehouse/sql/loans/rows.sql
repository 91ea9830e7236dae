-- `loan` names a loan across the dataset's segments, and `part` is that segment.
SELECT ${loan} AS loan, coalesce(_segment, '') AS part, loan_id, month, status, ${ending} AS ending,
    ${claim_amount} AS claim_amount, ${recovery} AS recovery, _segment, _file, _row ${further}
FROM ${rows}
WHERE ${known}
