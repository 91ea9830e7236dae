-- Each distinct text of a column, the commonest first: as it is, tidied (null if it means "missing"), and where.
SELECT text, CASE WHEN NOT is_missing_word(tidied) THEN tidied END, cells, first
FROM (
    SELECT *, read_text(text) AS tidied
    FROM (SELECT ${text} AS text, count(*) AS cells, min(_row) AS first FROM ${cells} GROUP BY ALL)
)
WHERE text IS NOT NULL
ORDER BY cells DESC, first, text
LIMIT ${most}
