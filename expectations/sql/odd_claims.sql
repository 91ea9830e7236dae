-- Claims whose rows disagree or add up to less than nothing, each at its last row. Few claims are, so a narrow
-- pass picks them first.
CREATE TABLE odd_claims AS
WITH odd AS (
    SELECT hash(claim_id, _segment) AS hashed FROM rows WHERE claim_id IS NOT NULL GROUP BY 1
    HAVING min(loss_date) <> max(loss_date) OR sum(paid) < -0.25 OR sum(${reserve_change}) < -0.25
)
SELECT claim_id, _segment, min(loss_date) AS first_loss, max(loss_date) AS last_loss,
    round(fsum(paid), 2) AS total_paid, round(fsum(${reserve_change}), 2) AS reserved,
    max((_file, _row))[1] AS _file, max((_file, _row))[2] AS _row
FROM rows SEMI JOIN odd ON hash(claim_id, _segment) = hashed
GROUP BY 1, 2
