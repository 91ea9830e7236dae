-- How each claim's amount goes from one of its dates to the next.
WITH totals AS (
    SELECT hash(${claim}) AS claim, ${time} AS time, sum(${amount}) AS amount
    FROM ${rows}
    WHERE ${time} IS NOT NULL AND ${amount} IS NOT NULL
    GROUP BY ALL
), times AS (
    SELECT time, row_number() OVER (ORDER BY time) AS place, count(*) OVER () AS places
    FROM (SELECT DISTINCT time FROM totals)
), steps AS (
    SELECT abs(amount) AS amount, abs(lag(amount) OVER history) AS before, place - lag(place) OVER history AS apart,
        lead(place) OVER history IS NULL AND place < places AS is_dropped,
        lag(amount, 2) OVER history <> 0 AS is_later
    FROM totals JOIN times USING (time)
    WINDOW history AS (PARTITION BY claim ORDER BY time)
)
SELECT count(*) AS steps, count(*) FILTER (amount < before - 0.005) AS falls,
    count(*) FILTER (amount > 1.1 * before) AS leaps, count(*) FILTER (abs(amount - before) <= 0.005) AS repeats,
    count(*) FILTER (apart = 1) AS unbroken, count(*) FILTER (is_dropped) AS dropped, count(*) FILTER (is_later) AS later
FROM steps
WHERE before > 0
