-- Everything is read as text: a typed read would round 1.5 to 2 without a word.
-- The copy is scratch, so it is written the fastest way; dates and categories still get a dictionary.
COPY (
    FROM read_csv(
        ${source}, columns = ${columns}, delim = ${delimiter}, skip = ${skip}, quote = '"', escape = '"',
        header = false, auto_detect = false, strict_mode = true, compression = 'none', hive_partitioning = false
    )
) TO ${target} (FORMAT parquet, COMPRESSION uncompressed, WRITE_BLOOM_FILTER false, DICTIONARY_SIZE_LIMIT 8000)
