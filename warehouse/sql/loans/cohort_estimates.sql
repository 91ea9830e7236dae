-- Rates of one segment share their trips, so their errors are added as if they moved together.
SELECT segment, cohort, status, sum(loans) AS delinquent,
    if(count(chance) = count(*), sum(loans * chance ORDER BY cell, fate, last_status) / delinquent, NULL) AS claim_rate,
    if(claim_rate IS NULL, NULL, sqrt(
        sum(loans * chance * (1 - chance) ORDER BY cell, fate, last_status)
        + sum(loans * error ORDER BY cell, fate, last_status) ^ 2
    ) / delinquent) AS std_error
FROM completed
GROUP BY segment, cohort, status
ORDER BY segment, cohort, list_position(${order}, status)
