-- `loan` names a loan across the dataset's segments, and `part` is that segment.
CREATE VIEW loan_rows AS
SELECT ${loan} AS loan, coalesce(_segment, '') AS part, loan_id, month, status, ${ending} AS ending,
    ${claim_amount} AS claim_amount, ${recovery} AS recovery, _segment, _file, _row
FROM ${rows}
WHERE ${known};

CREATE TABLE loan_census AS
SELECT part, month, status, ending, count(*) AS loans FROM loan_rows GROUP BY ALL;

DELETE FROM loan_census WHERE month IS NULL;

CREATE TABLE reported_months AS
SELECT part, month, sum(loans) AS loans, row_number() OVER (PARTITION BY part ORDER BY month) AS place
FROM loan_census
GROUP BY part, month;

CREATE MACRO months_after(month, months) AS (month + to_months(months))::DATE;

-- Where only delinquent loans are listed, could one that was absent for so many months have been current?
-- Not if it returns with a claim, in foreclosure, or with arrears older than its absence.
CREATE MACRO never_cured(state, absent, first_listed) AS
    state = -1 OR state >= 100 OR state > greatest(absent, first_listed);
