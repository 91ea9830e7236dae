WITH measured AS (
    SELECT _segment, _file, valuation, unnest(${names}) AS _column, unnest([${values}]) AS value FROM rows WHERE ${known}
), ends AS (
    SELECT _segment, _column, arg_max(_file, (valuation, _file)) AS _file, max(valuation) AS own,
        max(max(valuation)) OVER (PARTITION BY _segment) AS valuation_of_all
    FROM measured WHERE value IS NOT NULL
    GROUP BY _segment, _column
)
SELECT _segment, _file, _column, valuation_of_all AS valuation, concat(
    _column, ' ends at ', own, ', and another measure at ', valuation_of_all,
    ', so a projection of it would be as at the earlier date. Add its latest diagonal.'
) AS _problem
FROM ends
WHERE own < valuation_of_all
