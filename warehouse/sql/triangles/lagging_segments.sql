SELECT segment, max(valuation) AS last, max(max(valuation)) OVER () AS others
FROM ${cells}
WHERE measure = ${measure} AND value IS NOT NULL
GROUP BY segment
QUALIFY last < others
ORDER BY segment
