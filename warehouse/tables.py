"""The tables that belong to no single analysis."""

from warehouse.schema import ADVICE, DATASET, FILE, ROW_NUMBER, SEGMENT, day, integer, number, table, text

FINDINGS = table(
    "findings",
    "What the checks found, in the data and in the analyses. `latest` is the last validation, blocked or not.",
    DATASET,
    SEGMENT,
    text("check_name", "The check that raised it."),
    text("severity", "error (blocks, unless it is waived), warning or info."),
    text("message", "What is wrong, where, and what to do."),
    FILE,
    ROW_NUMBER,
    text("origin", "The origin period concerned, on a triangle."),
    integer("age", "The age in months concerned, on a triangle."),
    day("valuation", "The valuation date (diagonal) concerned, on a triangle."),
    number("impact", "The reserve as delivered less the reserve with the suspect data set right or aside."),
    text("impact_basis", "The projection that priced it."),
    text("waived_by", "Who waived it; null where nobody has."),
    text("waiver_reason", "Why it was waived."),
    text("column_name", "The column concerned."),
    text("source", "The dataset or analysis that raised it, as SECTION.NAME."),
    text("finding_id", "Names the same finding from run to run."),
    integer("more_rows", "On a finding that stands for the failing rows that are not spelt out: how many they are."),
    ADVICE,
    per_analysis=False,
)

FAILING_ROWS = table(
    "failing_rows",
    "Every row that failed a check, however many; `findings` spells out the first few of each check.",
    DATASET,
    SEGMENT,
    text("check_name", "The check it failed."),
    FILE,
    ROW_NUMBER,
    per_analysis=False,
)

FILES = table(
    "files",
    "The files behind each dataset. rows_read = rows_loaded + rows_set_aside.",
    DATASET,
    FILE,
    text("sha256", "The file's hash, and the name of its copy under store/raw."),
    integer("bytes", "The file's size."),
    text("format", "How it was read: container, encoding, delimiter or sheet."),
    integer("rows_read", "Rows in the file, the header apart."),
    integer("rows_loaded", "Rows that entered the dataset."),
    integer("rows_set_aside", "Rows listed in `set_aside`."),
    per_analysis=False,
)

SET_ASIDE = table(
    "set_aside",
    "Rows of a file that did not enter its dataset.",
    DATASET,
    FILE,
    ROW_NUMBER,
    text("reason", "Why the row was set aside."),
    text("content", "The row's cells, joined by ' | '."),
    per_analysis=False,
)

REFUSALS = table(
    "refusals",
    "Figures that were not estimated, each with its reason.",
    SEGMENT,
    text("item", "The method or figure refused; null for the whole segment."),
    text("reason", "Why, and what would allow it."),
    ADVICE,
)

COMMON_TABLES = (FINDINGS, FAILING_ROWS, FILES, SET_ASIDE, REFUSALS)
