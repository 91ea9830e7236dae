"""What stops a file being read, and the limits that keep a stray file from exhausting the machine."""

from keelmark import DataError
from keelmark._advice import Advice
from warehouse.reading.place import Place

GIGABYTE = 2**30
MAX_FILE_BYTES = 50 * GIGABYTE  # as delivered, and again once decompressed
MAX_WORKBOOK_BYTES = 4 * GIGABYTE  # decompressed
MAX_WORKBOOK_CELLS = 50_000_000  # in the rectangle that a sheet spans
MAX_COLUMNS = 4_096
MAX_LINE_BYTES = 2 * 2**20
MAX_COMPRESSION = 250  # real tables shrink 5 to 50 times
COMPRESSION_CHECKED_FROM = 128 * 2**20


class Unreadable(DataError):
    """A file that cannot become rows. It blocks its whole dataset."""

    def __init__(
        self,
        place: Place | str,
        problem: str,
        *,
        check: str = "unreadable_file",
        column: str | None = None,
        advice: Advice | None = None,
    ) -> None:
        """A file's name will do as its `place`."""
        place = Place(place) if isinstance(place, str) else place
        self.finding = place.finding(check, "error", problem, column, advice=advice)
        super().__init__(self.finding.message, advice=advice)


def require_sane_size(file: str, *, packed: int, unpacked: int, limit: int = MAX_FILE_BYTES) -> None:
    if unpacked > limit:
        problem = f"it holds more than the limit of {limit // GIGABYTE} GB. Split it into several files."
        raise Unreadable(file, problem, check="too_large")
    if unpacked > max(COMPRESSION_CHECKED_FROM, MAX_COMPRESSION * packed):
        problem = f"it unpacks to over {MAX_COMPRESSION} times its size, the limit. Deliver it uncompressed."
        raise Unreadable(file, problem, check="too_large")


def require_sane_width(place: Place, columns: int) -> None:
    if columns > MAX_COLUMNS:
        problem = f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Remove those not needed."
        raise Unreadable(place, problem, check="too_large")


def quoted(cell: object) -> str:
    """A cell as a message shows it."""
    shown = " ".join(str(cell).split())
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'
