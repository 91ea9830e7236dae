-- A row counts towards a mean only where both its target and its exposure are known.
SELECT *,
    CASE WHEN ${exposure} IS NOT NULL THEN ${target} END::DOUBLE AS _y,
    CASE WHEN ${target} IS NOT NULL THEN ${exposure} END::DOUBLE AS _w
FROM ${rows}
