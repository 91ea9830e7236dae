-- The claims of which a filter keeps some transactions and drops others; and those of them that were settled, but
-- would be left holding a case reserve.
SELECT count(*), min(claim_id), count(*) FILTER (abs(reserved) < 0.005 AND abs(kept_reserve) >= 0.005)
FROM (
    SELECT claim_id, coalesce(sum(${reserve_change}), 0) AS reserved,
        coalesce(sum(${reserve_change}) FILTER (${is_kept}), 0) AS kept_reserve
    FROM ${rows}
    GROUP BY _part, claim_id
    HAVING bool_or(${is_kept}) > bool_and(${is_kept})
)
