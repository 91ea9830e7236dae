-- A part is one of the dataset's segments, and a period one month of a part.
CREATE TABLE deliveries AS FROM (VALUES ${files}) listed(_place, _file, _name);

CREATE VIEW placed AS
SELECT * EXCLUDE (_name), ${part} AS _part, ${period} AS _period, ${mark} AS _mark, ${day} AS _day
FROM ${rows} JOIN deliveries USING (_file);

CREATE TABLE periods AS
SELECT _place, _file, _name, _part, _period, size, days, first_day
FROM (
    SELECT _place, _part, _period, count(*) AS size, sum(hash(_day)) AS days, min(_day) AS first_day
    FROM placed
    WHERE _period IS NOT NULL
    GROUP BY ALL
)
JOIN deliveries USING (_place);

-- A file of events that opens in the middle of a month says nothing of that month's earlier days. It is taken to do
-- so where an earlier file has rows on three or more of them: fewer may be rows that it puts right.
CREATE TABLE openings AS
WITH opened AS (SELECT _place, min(first_day) AS first_day FROM periods GROUP BY 1)
SELECT placed._place AS earlier, opened._place AS later, _period, first_day
FROM placed JOIN opened ON placed._place < opened._place AND _period = date_trunc('month', first_day) AND _day < first_day
GROUP BY ALL
HAVING count(DISTINCT _day) >= 3;

CREATE TABLE before_opening AS
SELECT earlier, later, _part, _period, count(*) AS before
FROM placed JOIN openings USING (_period)
WHERE _place = earlier AND _day < first_day
GROUP BY ALL;

-- Most periods come once, and their rows are never compared.
CREATE TABLE contested AS SELECT _part, _period FROM periods GROUP BY ALL HAVING count(*) > 1;

-- A later file restates a period if it repeats half of it. Of a snapshot, half of the smaller of the two will do,
-- and so will having the same name. Otherwise the two are parts of the period, such as two servicers' loans.
CREATE TABLE meetings AS
WITH marks AS MATERIALIZED (
    SELECT _place, _part, _period, _mark, count(*) AS size FROM placed SEMI JOIN contested USING (_part, _period) GROUP BY ALL
), repeats AS (
    SELECT old._place AS earlier, new._place AS later, _part, _period, sum(least(old.size, new.size)) AS shared
    FROM marks old JOIN marks new USING (_part, _period, _mark)
    WHERE old._place < new._place
    GROUP BY ALL
), pairs AS (
    SELECT old._place AS earlier, new._place AS later, _part, _period, old._name = new._name AS same_name,
        old.size - coalesce(before, 0) AS earlier_rows, new.size AS later_rows,
        old.days = new.days AND old.first_day IS NOT NULL AS has_same_days
    FROM periods old JOIN periods new USING (_part, _period) LEFT JOIN (
        SELECT earlier, later, _part AS part, _period AS period, before FROM before_opening
    ) ON (earlier, later, part, period) = (old._place, new._place, _part, _period)
    WHERE old._place < new._place AND old.size > coalesce(before, 0)
)
SELECT * REPLACE (coalesce(shared, 0) AS shared), if(
    ${is_snapshot},
    same_name OR 2 * coalesce(shared, 0) >= least(earlier_rows, later_rows),
    2 * coalesce(shared, 0) >= earlier_rows
) AS restates
FROM pairs LEFT JOIN repeats USING (earlier, later, _part, _period);

-- A new version of a name is a correction of the whole file if it has the same months, or repeats half of the rows
-- without moving on to a later month; but a snapshot that only leaves out whole months delivers the rest again.
-- Where there are no periods and no key, it always is.
CREATE TABLE corrections AS
WITH spans AS (
    SELECT _place, _name, coalesce(sum(size), 0) AS size, max(_period) AS last_period,
        list(DISTINCT _period ORDER BY _period) AS months, list(DISTINCT _part ORDER BY _part) AS parts
    FROM deliveries LEFT JOIN periods USING (_place, _name)
    GROUP BY ALL
), repeats AS (
    SELECT earlier, later, sum(shared) AS shared, sum(earlier_rows) AS met FROM meetings GROUP BY ALL
)
SELECT old._place, min(new._place) AS later
FROM spans old JOIN spans new ON old._name = new._name AND old._place < new._place
LEFT JOIN repeats ON earlier = old._place AND repeats.later = new._place
WHERE ${by_name_alone} OR (old.size > 0 AND old.parts = new.parts AND (
    old.months = new.months OR (2 * shared >= old.size AND new.last_period <= old.last_period AND NOT (
        ${is_snapshot} AND list_has_all(old.months, new.months)
            AND 2 * (old.size - met) / (len(old.months) - len(new.months)) >= new.size / len(new.months)
    ))
))
GROUP BY ALL;

CREATE TABLE restated AS
SELECT earlier AS _place, _part, _period, min(later) AS later, min(coalesce(first_day, _period)) AS since
FROM meetings LEFT JOIN openings USING (earlier, later, _period)
WHERE restates
GROUP BY ALL;

CREATE VIEW standing AS
SELECT placed.*, least(corrections.later, if(_day < since, NULL, restated.later)) AS _restated_by
FROM placed LEFT JOIN corrections USING (_place) LEFT JOIN restated USING (_place, _part, _period);

-- Within one file, a key that repeats is left for the checks to report.
CREATE TABLE newest AS
SELECT ${key} AS _key, max(_place) AS _newest
FROM standing
WHERE _restated_by IS NULL AND ${has_key}
    AND (NOT ${key_has_period} OR (_part, _period) IN (SELECT (_part, _period) FROM contested))
GROUP BY 1
HAVING min(_place) < max(_place);

CREATE VIEW delivered AS
SELECT judged.* EXCLUDE (_part, _period, _mark, _day, _restated_by, _later), deliveries._file AS _by
FROM (
    SELECT standing.*, coalesce(_restated_by, nullif(_newest, _place)) AS _later
    FROM standing LEFT JOIN newest ON ${key} = _key
) judged
LEFT JOIN deliveries ON deliveries._place = _later;
