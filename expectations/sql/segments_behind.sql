-- Segments whose latest diagonal is older than the others', though their newest origin is still developing.
WITH ends AS (
    SELECT _segment, max(valuation) AS own, max_by(age, (valuation, origin)) AS youngest, max(age) AS oldest
    FROM rows WHERE ${known} GROUP BY 1
)
SELECT _segment, usual AS valuation, concat(
    'its latest valuation is ', own, ', where other segments reach ', usual, '. Deliver the missing diagonal.'
) AS _problem
FROM ends, (SELECT max(own) AS usual FROM ends)
WHERE own < usual AND youngest < oldest
