-- Each repeat of a key, after its first row. Keys are grouped by hash first, which takes little memory.
WITH repeated AS (
    SELECT hash(${key}) AS hashed FROM rows WHERE ${known} GROUP BY 1 HAVING count(*) > 1
), ranked AS (
    SELECT *, first(_file) OVER earliest AS _first_file, first(_row) OVER earliest AS _first_row,
        row_number() OVER earliest AS _place
    FROM rows SEMI JOIN repeated ON hash(${key}) = hashed
    WHERE ${known}
    WINDOW earliest AS (PARTITION BY ${key} ORDER BY _file, _row)
)
SELECT *, concat(
    ${described}, ' is a duplicate of ', if(_first_file = _file, '', _first_file || ' '), 'row ', _first_row, '. ', ${remedy}
) AS _problem
FROM ranked
WHERE _place > 1
