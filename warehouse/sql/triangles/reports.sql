SELECT _segment, _start, _back, count(*) AS reported_count
FROM (SELECT _segment, _start, _claim, max(_reported_back) AS _back FROM placed GROUP BY ALL)
GROUP BY ALL
