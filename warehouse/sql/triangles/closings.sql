-- A claim that reopens is a closing of -1.
SELECT _segment, _start, _back, sum(change) AS closed_count
FROM (
    SELECT _segment, _start, _back,
        is_closed - lag(is_closed, 1, 0) OVER (PARTITION BY _segment, _start, _claim ORDER BY _back DESC) AS change
    FROM (${states})
)
GROUP BY ALL
