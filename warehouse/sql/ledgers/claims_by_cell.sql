-- Each claim at every valuation of its origin from its first on, as it was last shown.
WITH shown AS (
    SELECT *, hash(${origin}) AS _origin, hash(${claim}) AS _claim FROM ${rows}
), cells AS (
    SELECT _origin, ${time} AS _time, min((_file, _row)) AS _place FROM shown GROUP BY ALL
), wanted AS (
    FROM cells JOIN (SELECT DISTINCT _origin, _claim FROM shown) USING (_origin)
)
SELECT shown.* REPLACE (wanted._time AS ${time}, wanted._place[1] AS _file, wanted._place[2] AS _row),
    shown.${time} < wanted._time AS _is_carried
FROM wanted ASOF JOIN shown
    ON wanted._origin = shown._origin AND wanted._claim = shown._claim AND wanted._time >= shown.${time}
