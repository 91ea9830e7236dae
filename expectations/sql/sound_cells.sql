WITH unsound AS (
    SELECT _segment FROM rows SEMI JOIN unread USING (_file, _row)
    UNION ALL
    SELECT _segment FROM rows GROUP BY _segment, origin, age
    HAVING count(*) > 1 OR origin IS NULL OR NOT coalesce(age > 0, false)
)
SELECT coalesce(_segment, '') AS segment, 12 * year(_origin_start) + month(_origin_start) - 1 AS start, age,
    _file, _row, ${values}
FROM rows ANTI JOIN unsound ON rows._segment IS NOT DISTINCT FROM unsound._segment
WHERE ${known}
ORDER BY 1, 2, 3
