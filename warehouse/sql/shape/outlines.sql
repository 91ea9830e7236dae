-- How far each file reaches. `newest` is the first valuation of its newest origin; in a square that has every age.
SELECT _file AS file,
    max(last_amount) AS last_amount,
    max(last) AS last,
    arg_max(first, _origin_start) AS newest,
    arg_max(oldest_age, _origin_start) = max(oldest_age) AS is_square
FROM (
    SELECT _file, _origin_start, min(valuation) AS first, max(valuation) AS last, max(age) AS oldest_age,
        max(valuation) FILTER (${is_amount}) AS last_amount
    FROM placed WHERE age > 0 AND _origin_start NOT NULL GROUP BY ALL
)
GROUP BY _file ORDER BY _file
