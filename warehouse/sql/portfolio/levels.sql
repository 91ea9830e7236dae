SELECT ${value} AS level
FROM ${rows}
WHERE ${value} IS NOT NULL
GROUP BY 1
ORDER BY count(*) DESC, 1
LIMIT ${limit}
