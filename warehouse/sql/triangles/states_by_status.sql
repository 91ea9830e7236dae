-- A claim's last status in each period. The date, file and row are packed above it, so that max() finds it.
SELECT _segment, _start, _claim, _back,
    max(
        (transaction_date - DATE '1800-01-01') * 17592186044416 + (list_position(${files}, _file)::BIGINT << 32)
        + 2 * _row::BIGINT + (lower(trim(status)) IN ${closed})::BIGINT
    ) & 1 AS is_closed
FROM placed
WHERE status IS NOT NULL
GROUP BY _segment, _start, _claim, _back
