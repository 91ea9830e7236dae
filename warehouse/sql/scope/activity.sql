-- For each segment and part, and for the rows kept and dropped apart: the months that have rows, and how busy each is.
SELECT _segment, _part, is_kept, list(_month ORDER BY _month), list(counted ORDER BY _month),
    list(days ORDER BY _month),
    min(first_day), max(last_day)
FROM (
    SELECT _segment, _part, ${is_kept} AS is_kept, 12 * year(${day}) + month(${day}) - 1 AS _month,
        greatest(${counted}, 1) AS counted, bit_or(1::BIGINT << day(${day})) AS days,
        min(${day}) AS first_day, max(${day}) AS last_day
    FROM ${rows}
    WHERE ${day} IS NOT NULL
    GROUP BY 1, 2, 3, 4
)
GROUP BY ALL
ORDER BY 1, 2, 3
