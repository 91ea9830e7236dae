-- Parts of a ledger that were busy, and then fall silent for much longer than ever before.
SELECT _segment, _part, max(day)
FROM (
    SELECT *, day - lag(day) OVER (PARTITION BY _segment, _part ORDER BY day) AS gap
    FROM (SELECT DISTINCT _segment, _part, transaction_date AS day FROM ${rows} WHERE transaction_date IS NOT NULL)
)
GROUP BY _segment, _part
HAVING count(*) >= 24 AND DATE ${last_day} - max(day) > greatest(1.5 * max(gap), 14)
ORDER BY ALL
