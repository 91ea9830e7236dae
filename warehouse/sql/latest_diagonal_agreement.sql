-- The share of cells that fall on their expected valuation date when an age counts `unit` months.
SELECT avg((implied = expected)::INT)
FROM (
    SELECT implied, ${expected} AS expected
    FROM (
        SELECT *, last_day(start + to_months(((age + 1 - (SELECT min(age) FROM typed)) * ${unit} - 1)::INT)) AS implied
        FROM ${cells} JOIN origins ON origin = given
        WHERE age <= 2400
    )
)
