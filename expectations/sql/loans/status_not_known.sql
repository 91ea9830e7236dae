SELECT _segment, _file, _row, 'status' AS _column, concat(
    'the status of loan ', shown(loan_id), ' is not known in ', strftime(month, '%Y-%m'),
    '. That is a hole in its history: a trip that reaches it has an unknown fate. Ask the servicer.'
) AS _problem
FROM loan_history
WHERE ${is_not_known}
