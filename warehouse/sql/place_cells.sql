-- An age that is no whole number of months gives no valuation; the checks report it from `_given_age`.
WITH given AS (
    SELECT typed.*, origins.label AS _label, origins.start AS _origin_start,
        ${age} AS _given_age, ${valuation} AS _given_valuation
    FROM typed LEFT JOIN origins ON typed.origin = origins.given
), aged AS (
    SELECT *, CASE
        WHEN _given_age IS NULL THEN date_diff('month', _origin_start, _given_valuation) + 1
        WHEN _given_age = round(_given_age) AND abs(_given_age) <= ${max_age} THEN _given_age::BIGINT
    END AS _age
    FROM given
)
SELECT _label AS origin, _age AS age,
    coalesce(_given_valuation, last_day(_origin_start + to_months(_age - 1))) AS valuation,
    ${others}, _origin_start, _given_age, _file, _row
FROM aged
