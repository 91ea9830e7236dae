-- Decimals add exactly, so the totals do not depend on the order of the rows.
SELECT _segment, _start, _back, sum(paid::DECIMAL(38, 8)) AS paid, sum(${reserve_change}::DECIMAL(38, 8)) AS outstanding
FROM placed
GROUP BY ALL
