-- Everything is read as text: a typed read would round 1.5 to 2 without a word.
COPY (
    FROM read_csv(
        ${source}, columns = ${columns}, delim = ${delimiter}, skip = ${skip}, quote = '"', escape = '"',
        header = false, auto_detect = false, strict_mode = true, compression = 'none', hive_partitioning = false
    )
) TO ${target} (FORMAT parquet)
