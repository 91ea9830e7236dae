-- Whether a column tells the time: each of its values has a stretch of dates to itself, and either the values rise
-- with the dates or each stands for many rows. A column that differs in every row only numbers them.
WITH stretches AS (
    SELECT ${column} AS value, min(${day}) AS first, max(${day}) AS last, count(*) AS size
    FROM ${rows}
    WHERE ${column} IS NOT NULL AND ${day} IS NOT NULL
    GROUP BY 1
), ordered AS (
    SELECT size, first > lag(last) OVER in_time AS is_apart, value > lag(value) OVER in_time AS rises
    FROM stretches
    WINDOW in_time AS (ORDER BY first, value)
)
SELECT coalesce(bool_and(is_apart) AND max(size) > 1 AND (bool_and(rises) OR avg(size) >= 3), false) FROM ordered
