"""What validation stores beside the findings."""

from warehouse.schema import DATASET, day, flag, integer, number, table, text

COLUMN = text("column_name", "The column, by Keelmark's name for it.")

CHECKS = table(
    "checks",
    "Every check that was run, passed or not. store/stages/STAGE has the same as Great Expectations' JSON.",
    DATASET,
    text("check_name", "Its name, as in the findings."),
    text("description", "What it expects."),
    text("severity", "error, warning or info."),
    text("expectation", "Its type in Great Expectations."),
    text("column_name", "The column, for an expectation about one."),
    flag("success", "Whether the data passed."),
    integer("unexpected_count", "The rows that fail; 1 for a failure of the whole. Null if it is not about rows."),
    per_analysis=False,
)

PROFILE = table(
    "profile",
    "Each column of each dataset: its counts, its summary statistics and its box plot.",
    DATASET,
    COLUMN,
    text("type", "number, date or text."),
    integer("valid", "Cells with a value that no check of validity rejects."),
    integer("invalid", "Cells that could not be read, or that such a check rejects."),
    integer("missing", "Empty cells."),
    integer("distinct_values", "Different values; null where a large dataset has very many."),
    text("first", "The least value, of any type."),
    text("last", "The greatest value, of any type."),
    number("mean", "The mean, for a column of numbers."),
    number("std_dev", "Their sample standard deviation."),
    number("minimum", "The least number. In this and the next columns, a date counts as a year with a fraction."),
    number("low_whisker", "The least value within 1.5 interquartile ranges below the box."),
    number("lower_quartile", "The bottom of the box."),
    number("median", "The middle value."),
    number("upper_quartile", "The top of the box."),
    number("high_whisker", "The greatest value within 1.5 interquartile ranges above the box."),
    number("maximum", "The greatest number."),
    flag("sampled", "The quartiles and whiskers come from a fixed sample of the rows. All else is exact."),
    per_analysis=False,
)

FREQUENCIES = table(
    "frequencies",
    "The commonest values of each column. Values that occur once in a column of many are left out.",
    DATASET,
    COLUMN,
    text("value", "The value."),
    integer("rows", "How many rows hold it."),
    number("share", "As a fraction of all rows."),
    per_analysis=False,
)

HISTOGRAMS = table(
    "histograms",
    "Each column of numbers or dates in bins of one width; the outer two reach to the extremes.",
    DATASET,
    COLUMN,
    number("lower", "The bin holds values above this, and the first bin this too. A date is a year with a fraction."),
    number("upper", "The bin holds values up to this."),
    integer("rows", "How many rows fall in it."),
    per_analysis=False,
)

QUALITY = table(
    "quality",
    "Each dataset's score on each dimension of quality, and their weighted mean. `history` tracks them.",
    DATASET,
    text(
        "dimension", "validity, completeness, uniqueness, consistency, reasonableness, accuracy, timeliness; or index."
    ),
    number("score", "From 0 to 100; null where nothing checks that dimension."),
    number("weight", "Its share of the index."),
    integer("checks", "The checks behind it."),
    integer("failed_checks", "Those that found something."),
    per_analysis=False,
)

WAIVERS = table(
    "waivers",
    "The waivers in keelmark.toml that name a dataset or one of its findings, and what became of each.",
    DATASET,
    text("finding", "The finding_id or check_name that it names."),
    text("reason", "Why it was waived."),
    text("who", "Who decided."),
    day("expiry", "The last day on which it holds."),
    text("status", "applied, unused, expired, or refused (the finding cannot be waived)."),
    integer("findings", "How many findings it lets through."),
    per_analysis=False,
)

TABLES = (CHECKS, PROFILE, FREQUENCIES, HISTOGRAMS, QUALITY, WAIVERS)
