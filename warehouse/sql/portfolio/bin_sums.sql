-- Every histogram and profile in one pass. A bin's number is never null, so null marks a variable not grouped by.
-- The sums are of whole numbers, as in totals.sql.
WITH scaled AS (
    SELECT ${numbered}, _w / ${w_bound} AS w, (_y - ${centre} * _w) / ${r_bound} AS r FROM ${rows}
), whole AS (
    SELECT ${bins},
        (w * ${whole})::BIGINT AS w, (r * ${whole})::BIGINT AS r, (scaled.w * scaled.w * ${whole})::BIGINT AS ww,
        (scaled.r * scaled.w * ${whole})::BIGINT AS rw, (scaled.r * scaled.r * ${whole})::BIGINT AS rr
    FROM scaled
)
SELECT [${bins}], count(*), count(r),
    sum(w)::DOUBLE / ${whole} * ${w_bound},
    sum(r)::DOUBLE / ${whole} * ${r_bound},
    sum(ww)::DOUBLE / ${whole} * ${w_bound} * ${w_bound},
    sum(rw)::DOUBLE / ${whole} * ${r_bound} * ${w_bound},
    sum(rr)::DOUBLE / ${whole} * ${r_bound} * ${r_bound}
FROM whole
GROUP BY GROUPING SETS (${sets})
