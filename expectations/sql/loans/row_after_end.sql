-- The first row of each loan that goes on after it ended. A file may repeat the ending itself for ever.
WITH ended AS (
    SELECT loan, state = -1 AS claimed, min(month) AS ended_in FROM loan_history WHERE ${has_ended} GROUP BY ALL
)
SELECT _segment, _file, _row, 'status' AS _column, concat(
    'loan ', shown(loan_id), ' has status ', shown(status), ' in ', strftime(month, '%Y-%m'), ', after ',
    if(claimed, 'its claim', 'it ended'), ' in ', strftime(ended_in, '%Y-%m'),
    if(claimed, '. Rows after a claim are ignored', '. It was taken to be reinstated'), '. Check which is right.'
) AS _problem
FROM loan_history JOIN ended USING (loan)
WHERE month > ended_in AND state >= 0
QUALIFY row_number() OVER (PARTITION BY loan, claimed ORDER BY month, _file, _row) = 1
