-- Months count from January of year 0. A date after the valuation's day of the month belongs to the next month,
-- so that every diagonal is cut on the same day. `back` counts diagonals back from the latest.
WITH dated AS (
    SELECT *, least(12 * year(${origin_date}) + month(${origin_date}) - 1, ${valuation}) AS _loss_month,
        least(${report_date}, transaction_date) AS _known_date
    FROM ${rows}
    WHERE ${origin_date} IS NOT NULL AND transaction_date IS NOT NULL
), started AS (
    SELECT *, _loss_month - (_loss_month - ${year_end}) % ${origin_months} AS _start FROM dated
)
SELECT *, hash(_part, claim_id) AS _claim,
    (${valuation} - greatest(_start,
        12 * year(transaction_date) + month(transaction_date) - 1 + (day(transaction_date) > ${day})::INT
    )) // ${age_months} AS _back,
    (${valuation} - greatest(_start,
        12 * year(_known_date) + month(_known_date) - 1 + (day(_known_date) > ${day})::INT
    )) // ${age_months} AS _reported_back
FROM started
