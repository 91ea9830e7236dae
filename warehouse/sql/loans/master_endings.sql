-- The history with the master file's endings put in: each replaces its loan's rows from that month on.
WITH ended AS (
    SELECT loan_id, date_trunc('month', ${month})::DATE AS month, ${ending} AS ending,
        ${claim_amount} AS claim_amount, ${recovery} AS recovery
    FROM ${master}
    WHERE ${has_ended} AND date_trunc('month', ${month}) <= ${last_month}
)
FROM ${rows} listed ANTI JOIN ended ON listed.loan_id = ended.loan_id AND listed.month >= ended.month
UNION ALL BY NAME
FROM (SELECT DISTINCT loan, part, loan_id, _segment FROM loan_rows) JOIN ended USING (loan_id)
