-- Names that differ only in case, spacing or a final full stop, each at its first row; the commonest spelling stands.
WITH spellings AS (
    SELECT ${column}::VARCHAR AS spelling, _file, min(_row) AS _row, count(*) AS uses FROM rows WHERE ${column} IS NOT NULL
    GROUP BY ALL
), compared AS (
    SELECT *, first(spelling) OVER (
        PARTITION BY regexp_replace(lower(nfc_normalize(spelling)), '[\s\p{Z}]|\.$', '', 'g') ORDER BY uses DESC, spelling
    ) AS usual
    FROM spellings
)
SELECT _file, _row, ${name} AS _column, concat(
    ${heading}, ' "', shown(spelling), '" counts apart from "', shown(usual), '". If they are the same, spell them alike.'
) AS _problem
FROM compared
WHERE spelling <> usual
