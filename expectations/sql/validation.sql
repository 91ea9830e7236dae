CREATE SCHEMA data;
CREATE VIEW rows AS FROM ${rows};
CREATE VIEW unread AS FROM ${unread};
CREATE VIEW delivered_files AS FROM ${files};

-- A value as a message shows it.
CREATE MACRO shown(value) AS CASE
    WHEN value IS NULL THEN '(empty)'
    WHEN typeof(value) = 'DOUBLE' THEN regexp_replace(format('{:,.12g}', try_cast(value::VARCHAR AS DOUBLE)), '\.0$', '')
    WHEN len(value::VARCHAR) > 80 THEN left(value::VARCHAR, 77) || '...'
    ELSE value::VARCHAR
END;
