-- Origins that one part of a segment follows to a later age than another does.
WITH ends AS (
    SELECT _segment, origin, _part, max(age) AS age FROM ${rows} WHERE ${measure} IS NOT NULL GROUP BY ALL
), uneven AS (
    SELECT _segment, origin, arg_min(_part, (age, _part)) AS shortest FROM ends GROUP BY ALL HAVING min(age) < max(age)
)
SELECT _segment, list(DISTINCT shortest ORDER BY shortest), list(origin ORDER BY origin)
FROM uneven
GROUP BY _segment
ORDER BY _segment
