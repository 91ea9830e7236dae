-- Each part of the exposures that has no loss, and how many it would have at the others' number for each row.
WITH lost AS (
    SELECT ${our_name} AS name, count(DISTINCT (firm, date)) AS size, max(date) AS last FROM ${losses} GROUP BY 1
), exposed AS (
    SELECT _segment, ${their_name} AS name, count(*) AS size
    FROM ${exposures}
    WHERE period <= (SELECT max(last) FROM lost)
    GROUP BY ALL
), rate AS (
    SELECT coalesce(sum(lost.size) / sum(exposed.size), 0) AS losses_a_row FROM lost JOIN exposed USING (name)
)
SELECT _segment, name, size * losses_a_row FROM exposed ANTI JOIN lost USING (name), rate ORDER BY ALL
