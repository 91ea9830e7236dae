-- The last valuation at which anything moves, the cells after it, and the origins that rest at an age at which
-- nearly all the earlier ones moved, and at which every one did.
WITH cells AS (
    SELECT origin, age, valuation, ${moved} AS moved, ${is_amount} AS is_amount
    FROM placed WHERE _file = ${file} AND age > 0
), latest AS (
    SELECT max(valuation) FILTER (moved) AS latest FROM cells
), ages AS (
    SELECT age, avg(moved::INT) AS share_moving
    FROM (SELECT origin, age, bool_or(moved) AS moved FROM cells, latest WHERE valuation <= latest GROUP BY ALL)
    GROUP BY age
)
SELECT any_value(latest), count(*), count(DISTINCT origin) FILTER (share_moving >= 0.75),
    count(DISTINCT origin) FILTER (share_moving = 1)
FROM cells CROSS JOIN latest LEFT JOIN ages USING (age)
WHERE valuation > latest
