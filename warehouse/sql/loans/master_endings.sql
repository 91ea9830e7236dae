-- The history with the master file's endings put in: each replaces its loan's rows from that month on, and keeps
-- their amounts where it has none.
WITH endings AS (
    SELECT loan_id ${keys}, date_trunc('month', ${month})::DATE AS ended_in, ${ending} AS ended_as,
        ${claim_amount} AS stated_claim, ${recovery} AS stated_recovery
    FROM ${master}
    WHERE ${has_ended} AND date_trunc('month', ${month}) <= ${last_month}
), ended AS (
    SELECT loan, part, loan_id, _segment, ended_in, ended_as AS ending,
        coalesce(any_value(stated_claim) * arg_max(_loans_rate, month),
            arg_min(claim_amount, month) FILTER (month >= ended_in)) AS claim_amount,
        coalesce(any_value(stated_recovery) * arg_max(_loans_rate, month),
            arg_min(recovery, month) FILTER (month >= ended_in)) AS recovery
    FROM (${keyed}) JOIN endings USING (${using})
    GROUP BY ALL
)
FROM ${rows} listed ANTI JOIN ended ON listed.loan = ended.loan AND listed.month >= ended_in
UNION ALL BY NAME
SELECT * RENAME (ended_in AS month) FROM ended
