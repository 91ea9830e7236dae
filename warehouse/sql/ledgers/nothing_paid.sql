-- A loss run, with nil for each blank that comes before its claim's first payment.
SELECT * EXCLUDE (_is_unread) REPLACE (
    CASE
        WHEN paid IS NOT NULL OR _is_unread OR abs(${implied}) > 0.5 THEN paid
        WHEN count(nullif(paid, 0)) OVER (PARTITION BY ${claim} ORDER BY transaction_date) = 0 THEN 0
    END AS paid
)
FROM ${rows} AS run
LEFT JOIN (SELECT DISTINCT _file, _row, true AS _is_unread FROM ${unread}) AS unread USING (_file, _row)
