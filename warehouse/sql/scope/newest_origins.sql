-- The first month of each part's newest origin.
SELECT _part, max(12 * year(_origin_start) + month(_origin_start) - 1) FROM ${rows} WHERE origin IS NOT NULL GROUP BY 1
