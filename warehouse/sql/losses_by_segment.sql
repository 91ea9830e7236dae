-- Sorted by the values that are fitted, so that the order of the delivered rows cannot change a fit's last bits.
SELECT ${kept},
    greatest(${stated}, ${own})::DOUBLE AS _threshold,
    coalesce(${limit}::DOUBLE, 'infinity') AS _limit,
    ${category} AS _category
FROM ${rows}
ORDER BY _segment, amount, _threshold, _limit, ${date}, _category, _file, _row
