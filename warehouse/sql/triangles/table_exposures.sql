-- For each segment and line of a table: its periods, and the sum of each one's rows. A blank leaves the sum unknown.
SELECT _segment, _line, _of_losses, list(_label ORDER BY _label), list(_value ORDER BY _label)
FROM (
    SELECT _segment, ${line} AS _line, ${of_losses} AS _of_losses, ${label} AS _label,
        CASE WHEN count(${value}) = count(*) THEN sum(${value} ORDER BY ${value}) END AS _value
    FROM ${rows}
    GROUP BY 1, 2, 3, 4
)
WHERE _label IS NOT NULL
GROUP BY ALL
ORDER BY 1, 2, 3
