CREATE VIEW loan_rows AS ${rows};

CREATE TABLE reported_months AS
SELECT *, row_number() OVER (PARTITION BY part ORDER BY month) AS place
FROM (SELECT ${part} AS part, month, count(*) AS loans FROM loan_rows GROUP BY ALL);

CREATE MACRO months_after(month, months) AS (month + to_months(months))::DATE;

-- Where only delinquent loans are listed, could one that was absent for so many months have been current?
-- Not if it returns with a claim, in foreclosure, or with arrears older than its absence.
CREATE MACRO never_cured(state, absent, first_listed) AS
    state = -1 OR state >= 100 OR state > greatest(absent, first_listed);
