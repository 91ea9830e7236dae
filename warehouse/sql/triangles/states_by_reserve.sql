-- With no status, a claim is closed while it has no case reserve.
SELECT _segment, _start, _claim, _back,
    (abs(sum(change) OVER (PARTITION BY _segment, _start, _claim ORDER BY _back DESC)) < 1e-6)::INT AS is_closed
FROM (
    SELECT _segment, _start, _claim, _back, sum(coalesce(reserve_change, 0)::DECIMAL(38, 8)) AS change
    FROM placed
    GROUP BY ALL
)
