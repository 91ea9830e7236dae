-- Arrears grow by one payment a month at most, and a current loan does not go to foreclosure or claim in a month.
WITH deep AS (
    SELECT _segment, _file, _row, loan, loan_id, coalesce(ending, status) AS code, state, month AS reached,
        (month - INTERVAL 1 MONTH)::DATE AS month
    FROM loan_history
    WHERE ${is_behind_or_claim}
)
SELECT deep._segment, deep._file, deep._row, 'status' AS _column, concat(
    'loan ', shown(deep.loan_id), ' jumps from ', shown(earlier.status), ' to ', shown(code), ' in ',
    strftime(reached, '%Y-%m'), ', further than a loan can fall in one month. It was taken as given. Check both rows.'
) AS _problem
FROM loan_history earlier JOIN deep USING (loan, month)
-- One expression: given a filter on `earlier` alone, DuckDB takes that for the smaller side and holds it in memory.
WHERE if(earlier.state > 0, deep.state > earlier.state + 1 AND deep.state < 100, earlier.state = 0)
