SELECT _file, _row, origin, age
FROM placed
WHERE age IS NOT NULL AND origin IS NOT NULL
QUALIFY age - coalesce(lag(age) OVER (PARTITION BY ${keys} ORDER BY age), 0) > ${step}
ORDER BY _file, _row, age
LIMIT 1
