-- Incurred totals may drift down, and others hardly do.
-- Movements die away. Figures that hold up to the last age in nearly every origin were totals before they were added up.
WITH measured AS (
    SELECT _segment, _file, origin, age, unnest(${names}) AS _column, unnest([${values}]) AS total FROM rows
), delivered AS (
    SELECT *, total - lag(total, 1, 0) OVER by_age AS given FROM measured
    WINDOW by_age AS (PARTITION BY _segment, _column, origin ORDER BY age)
), steps AS (
    SELECT *, given / lag(given) OVER by_age AS growth FROM delivered WHERE given > 0 OR total <> 0
    WINDOW by_age AS (PARTITION BY _segment, _column, origin ORDER BY age)
)
SELECT _segment, min(_file) AS _file, _column, concat(
    _column, ' holds up to its last age, as totals do, but cumulative = false adds it up as movements. ',
    'Give every measure as movements, or every one as totals and remove the setting.'
) AS _problem
FROM steps
WHERE growth IS NOT NULL
GROUP BY _segment, _column
HAVING count(*) >= 6 AND max(age) >= 48 AND avg((given > 0 AND growth > if(_column = 'incurred', 0.9, 0.98))::INT) >= 0.9
