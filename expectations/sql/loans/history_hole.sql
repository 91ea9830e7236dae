-- Where every loan is listed: a loan absent from a month that was reported, or gone while it was delinquent.
-- Otherwise: a loan that drops out and returns in a state that rules out a cure. Only suspect loans are sorted.
WITH placed AS NOT MATERIALIZED (
    FROM loan_history JOIN (SELECT part, month, place, max(place) OVER (PARTITION BY part) AS last_place FROM reported_months)
    USING (part, month)
), suspects AS (
    SELECT loan FROM placed GROUP BY loan
    HAVING max(place) - min(place) + 1 <> count(*)
        OR (${all_loans} AND max(place) < any_value(last_place) AND max(place) = max(if(${is_delinquent}, place, 0)))
), steps AS (
    SELECT _segment, _file, _row, loan_id, month, state, place, last_place, lead(month) OVER along AS next_month,
        lead(place) OVER along AS next_place, lead(state) OVER along AS next_state, bool_or(state = -1) OVER along AS claimed
    FROM placed SEMI JOIN suspects USING (loan)
    WINDOW along AS (PARTITION BY loan ORDER BY month)
)
SELECT _segment, _file, _row, concat(
    'loan ', shown(loan_id), ' has a hole in its history: no row after ', strftime(month, '%Y-%m'),
    coalesce(strftime(next_month, ' until %Y-%m'), ''),
    if(${all_loans}, '', ', when it returns in a state that rules out a cure'),
    if(state > 0, '. It was delinquent, so the fate of that trip is unknown', ''), '. Deliver the missing rows.'
) AS _problem
FROM steps
WHERE NOT claimed AND CASE
    WHEN next_place IS NULL THEN ${all_loans} AND state > 0 AND place < last_place
    WHEN next_place <= place + 1 THEN false
    WHEN ${all_loans} THEN state >= 0
    ELSE state > 0 AND never_cured(next_state, date_diff('month', month, next_month) - 1, ${first_listed})
END
