WITH strays AS (
    SELECT _segment, loan_id, min((_file, _row)) AS place
    FROM loan_rows ANTI JOIN ${master} USING (loan_id)
    WHERE loan_id IS NOT NULL
    GROUP BY ALL
)
SELECT _segment, place[1] AS _file, place[2] AS _row, 'loan_id' AS _column, concat(
    'loan ', shown(loan_id), ' is missing from the master file, dataset ', ${master_name},
    ', so its coverage and features are unknown. Add it there, or correct the id.'
) AS _problem
FROM strays
