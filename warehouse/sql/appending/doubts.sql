-- Pairs of files whose owner may have meant otherwise: a month delivered again with far fewer rows, and a month
-- that two files share without one restating the other.
WITH live AS (
    FROM meetings
    WHERE if(
        restates,
        later_rows < 0.75 * earlier_rows AND (later, _part, _period) NOT IN (SELECT (_place, _part, _period) FROM restated),
        earlier NOT IN (SELECT _place FROM corrections)
            AND (earlier, _part, _period) NOT IN (SELECT (_place, _part, _period) FROM restated)
    )
)
SELECT old._file AS earlier, new._file AS later, restates, min(_period) AS period, count(DISTINCT _period) AS periods,
    sum(earlier_rows)::BIGINT AS earlier_rows, sum(later_rows)::BIGINT AS later_rows, sum(shared) AS shared,
    sum(earlier_rows) FILTER (has_same_days) >= greatest(0.5 * sum(earlier_rows), 10) AS has_same_days
FROM live JOIN deliveries old ON old._place = live.earlier JOIN deliveries new ON new._place = live.later
GROUP BY ALL
ORDER BY ALL
