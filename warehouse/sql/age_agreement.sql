-- The share of cells that fall on their stated valuation date when an age counts `unit` months.
SELECT avg((implied = valuation)::INT)
FROM (
    SELECT valuation, last_day(start + to_months(((age + 1 - (SELECT min(age) FROM typed)) * ${unit} - 1)::INT)) AS implied
    FROM typed JOIN origins ON origin = given
    WHERE age <= 2400
)
