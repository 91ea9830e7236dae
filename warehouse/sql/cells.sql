-- Macros that read one cell of text. Each tries the plain spelling first, which keeps clean files fast.

CREATE OR REPLACE MACRO tidy(cell) AS
    CASE WHEN ascii(cell) BETWEEN 33 AND 126 AND ascii(cell[-1]) BETWEEN 33 AND 126 THEN cell
    ELSE nullif(regexp_replace(cell, '^[\s\p{Z}\x{200b}\x{feff}]+|[\s\p{Z}\x{200b}\x{feff}]+$', '', 'g'), '') END;

-- "NA" and "None" are left alone in text: they are regions and categories too.
CREATE OR REPLACE MACRO read_text(cell) AS
    CASE WHEN tidy(cell) IN ('NULL', 'null', '#N/A', 'N/A', 'n/a', '\N', '<NA>' ${missing}) THEN NULL
    WHEN starts_with(cell, '="') THEN regexp_replace(cell, '^="(.*)"$', '\1')  -- Excel's guard for leading zeros
    ELSE tidy(cell) END;

CREATE OR REPLACE MACRO is_missing_word(text) AS lower(text) IN (
    'na', 'n/a', 'n.a.', 'n.a', '#n/a', '#na', 'nan', 'nat', 'null', '(null)', 'none', 'nil', 'missing',
    'unknown', '(blank)', '-', '--', '---', '–', '—', '.', '..', '?'
);

CREATE OR REPLACE MACRO is_missing(cell) AS coalesce(is_missing_word(read_text(cell)), true);

CREATE OR REPLACE MACRO currency_pattern() AS
    '[A-Z]{0,2}\$|[€£¥₹₩]|USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|DKK|SEK|NOK|PLN|CZK|ZAR|INR|CNY|HKD|SGD|BRL|MXN|kr\.?';

CREATE OR REPLACE MACRO digits_pattern() AS '[.,]?\d([\d.,''’\p{Z}]*[\d.,])?([eE][-+]?\d+)?';

CREATE OR REPLACE MACRO bare_cell(cell) AS
    regexp_replace(regexp_replace(read_text(cell), '\p{Z}*%(\)?\s*)$', '\1'), currency_pattern(), '');

-- The digits with their separators, every kind of space and apostrophe made an underscore.
CREATE OR REPLACE MACRO digits_of(bare) AS
    regexp_replace(regexp_extract(bare, digits_pattern()), '[''’\p{Z}]', '_', 'g');

-- What the signs around the digits multiply them by; null if they make no sense.
CREATE OR REPLACE MACRO multiplier_of(bare) AS
    CASE translate(regexp_replace(regexp_replace(bare, digits_pattern(), '0'), '\p{Z}', '', 'g'), '−–', '--')
        WHEN '0' THEN 1 WHEN '+0' THEN 1 WHEN '-0' THEN -1 WHEN '0-' THEN -1 WHEN '(0)' THEN -1
    END;

-- A list of one, for a lambda to name. A macro copies its argument to every use, and planning the copies took seconds.
CREATE OR REPLACE MACRO parts_of(cell) AS
    list_transform([bare_cell(cell)], lambda bare: {'digits': digits_of(bare), 'multiplier': multiplier_of(bare)});

-- Groups are of three digits, or Indian pairs before the last three.
CREATE OR REPLACE MACRO fits_point(digits) AS regexp_full_match(digits,
    '(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[1-9](\d{0,2}((,\d{3})+|(_\d{3})+)|\d?(,\d\d)+,\d{3})(\.\d*)?');

CREATE OR REPLACE MACRO fits_comma(digits) AS regexp_full_match(digits,
    '(\d+(,\d+)?|,\d+)([eE][-+]?\d+)?|[1-9]\d{0,2}((\.\d{3})+|(_\d{3})+)(,\d+)?');

-- Accounting formats show zero as a dash beside the currency.
CREATE OR REPLACE MACRO is_accounting_zero(cell) AS
    regexp_full_match(tidy(cell), '(' || currency_pattern() || ')\p{Z}*-|-\p{Z}*(' || currency_pattern() || ')');

-- What a cell proves about its column's format. The decision is made from all of a column's forms.
CREATE OR REPLACE MACRO dressed_form(digits, multiplier) AS
    CASE WHEN multiplier IS NULL THEN 'text'
    WHEN NOT fits_point(digits) THEN if(fits_comma(digits), 'comma', 'text')
    WHEN NOT isfinite(coalesce(try_cast(digits AS DOUBLE), 0)) THEN 'text'
    WHEN NOT fits_comma(digits) THEN 'point'
    WHEN regexp_full_match(digits, '\d{1,3}') THEN if(regexp_full_match(digits, '0\d+'), 'code', 'small')
    WHEN regexp_full_match(digits, '\d+') THEN if(starts_with(digits, '0') OR len(digits) > 15, 'code', 'large')
    WHEN NOT regexp_matches(digits, '[.,]') THEN 'neutral'
    ELSE 'either' || digits[-4] || if(ends_with(digits, '000'), '000', if(ends_with(digits, '0'), '0', '')) END;

CREATE OR REPLACE MACRO plain_form(cell) AS
    CASE WHEN cell IS NULL THEN 'missing'
    WHEN cell IN ('' ${missing}) THEN 'dressed missing'
    WHEN contains(cell, '.') AND regexp_full_match(cell, '-?(\d{1,20}\.(\d\d?|\d{4,})|(0|\d{4,20})\.\d{3})') THEN 'point'
    WHEN regexp_full_match(cell, '0|-?[1-9]\d{0,14}') THEN if(strlen(ltrim(cell, '-')) < 4, 'small', 'large')
    WHEN regexp_full_match(cell, '-?[1-9]\d{0,2}\.\d\d[1-9]') THEN 'either.'
    WHEN regexp_full_match(cell, '-?[1-9]\d{0,2}\.\d\d0') THEN if(ends_with(cell, '000'), 'either.000', 'either.0')
    WHEN regexp_full_match(cell, '[A-Za-z_]+|\d{4}-\d\d(-\d\d)?') AND NOT is_missing_word(cell) THEN 'text'
    ELSE 'dressed' END;

CREATE OR REPLACE MACRO number_form(cell) AS
    CASE WHEN plain_form(cell) <> 'dressed' THEN plain_form(cell)
    WHEN is_missing(cell) THEN 'dressed missing'
    WHEN is_accounting_zero(cell) THEN 'dressed neutral'
    ELSE 'dressed ' || list_transform(parts_of(cell), lambda it: dressed_form(it.digits, it.multiplier))[1] END;

CREATE OR REPLACE MACRO finite(value) AS CASE WHEN isfinite(value) THEN value + 0.0 END;

CREATE OR REPLACE MACRO unsigned_number(digits, mark) AS try_cast(
    CASE WHEN mark = '.' THEN CASE WHEN fits_point(digits) THEN translate(digits, ',_', '') END
    WHEN fits_comma(digits) THEN translate(digits, ',._', '.') END AS DOUBLE);

CREATE OR REPLACE MACRO read_number(cell, mark) AS finite(
    CASE WHEN cell IN ('' ${missing}) THEN NULL
    WHEN regexp_full_match(cell, if(mark = '.', '-?\d+(\.\d+)?', '-?\d+(,\d+)?'))
        THEN try_cast(replace(cell, ',', '.') AS DOUBLE)
    WHEN is_missing(cell) THEN NULL
    WHEN is_accounting_zero(cell) THEN 0
    ELSE list_transform(parts_of(cell), lambda it: unsigned_number(it.digits, mark) * it.multiplier)[1]
        / if(contains(cell, '%'), 100, 1) END);

-- A date without its time of day, so that a column has few distinct values to decide on.
CREATE OR REPLACE MACRO date_text(cell) AS
    CASE WHEN contains(cell, ':') THEN regexp_replace(cell,
        '(?i),?[ T]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?\s*$', '')
    WHEN strlen(cell) > 10 THEN regexp_replace(cell, '^(\d{5})[.,]\d+$', '\1')
    ELSE cell END;
