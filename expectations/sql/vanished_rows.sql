SELECT _segment ${places}, concat(
    format('{:,}', count(*)), if(count(*) = 1, ' row of the previous delivery is ', ' rows of the previous delivery are '),
    ${how}, ', the first at row ', min((_file, _row))[2], ' of ', min((_file, _row))[1], ' as it was then. ',
    ${remedy}
) AS _problem
FROM ${previous}
ANTI JOIN (SELECT hash(_segment, ${key}) AS _now FROM rows) ON hash(_segment, ${key}) = _now
GROUP BY _segment
