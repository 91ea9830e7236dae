-- Segments and parts whose rows stop before the history does, with the number of their last month's delinquent loans
-- that have no later row anywhere, and whether the whole of the dataset's part is silent.
WITH ends AS (
    SELECT _segment AS segment, coalesce(_part, '') AS part, max(month) AS month
    FROM ${rows}
    GROUP BY ALL
    HAVING max(month) < DATE ${last_month} AND date_diff('month', max(month), DATE ${last_month}) <= ${overdue_for}
), last_rows AS (
    SELECT ends.*, loan_id
    FROM ${rows} AS kept JOIN ends
        ON _segment IS NOT DISTINCT FROM ends.segment AND coalesce(_part, '') = ends.part AND kept.month = ends.month
)
SELECT segment, nullif(part, ''), month, count(*),
    month = (SELECT max(month) FROM reported_months WHERE reported_months.part = last_rows.part)
FROM last_rows
SEMI JOIN (FROM loan_history WHERE ${is_delinquent}) AS delinquent USING (part, loan_id, month)
WHERE NOT EXISTS (
    FROM loan_history AS later
    WHERE later.part = last_rows.part AND later.loan_id = last_rows.loan_id AND later.month > last_rows.month
)
GROUP BY segment, part, month
ORDER BY ALL
