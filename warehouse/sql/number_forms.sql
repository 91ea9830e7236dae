SELECT form, CASE WHEN starts_with(form, 'dressed ') THEN regexp_extract(cell, currency_pattern()) END, count(*), min(_row)
FROM (SELECT _row, ${column} AS cell, ${macro}(${column}) AS form FROM ${cells})
GROUP BY ALL
ORDER BY 4, 1
