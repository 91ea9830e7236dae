"""Whole origins that are out of place: booked to a neighbour, out of scale, or counted another way."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np

from keelmark.screening.book import AMOUNTS, COUNTS, Mask, ScreenedBook, Severity, Suspicion, amount
from keelmark.screening.pattern import NORMAL_MAD, Floats, Pattern, column_medians, local_trend, median

FARTHEST_MOVE = 3  # origins


@dataclass(frozen=True)
class Move:
    """The hypothesis that `donor`'s claims left it, and that `receiver` holds one origin too many."""

    donor: int
    receiver: int
    evidence: float  # the log of how much likelier it makes the receiver's amount
    excess: float  # the receiver's amount as a multiple of its neighbours'

    @property
    def origins(self) -> range:
        return range(min(self.donor, self.receiver), max(self.donor, self.receiver) + 1)


def misplaced_origins(book: ScreenedBook) -> Iterator[Suspicion]:
    """An origin with no claims is no error in itself. It is one where a neighbour holds what it lacks."""
    measures = book.among(*AMOUNTS, "reported_count")
    if not measures or len(book.origins) < 4:
        return
    filled = np.any([np.nan_to_num(book.measures[name]) != 0 for name in measures], axis=(0, 2))
    if (~filled).sum() > max(len(filled) // 8, 1):  # a book that stops and starts
        return
    for donor in map(int, np.flatnonzero(~filled)):
        receivers = [r for r in range(donor - FARTHEST_MOVE, donor + FARTHEST_MOVE + 1) if 0 <= r < len(filled)]
        moves = [_whole_move(book, measures, donor, receiver) for receiver in receivers if filled[receiver]]
        best = max(moves, key=lambda move: move.evidence, default=None)
        # Thin books have empty origins, and any book may start or stop. Young origins say little.
        is_ordinary = book.pattern(measures[0]).is_thin or not 0 < donor < len(filled) - 2
        if best and best.evidence >= (5 if is_ordinary else 0.5):
            yield _misplaced(book, best, "has no claims")
        elif book.known[donor].any() and filled[:donor].any() and filled[donor + 1 :].any():
            problem = (
                f"origin {book.origins[donor]} has no claims, though origins on both sides have. "
                "Check that they were not left out, or booked to another origin."
            )
            repair = {name: _from_neighbours(book.pattern(name), range(donor, donor + 1)) for name in measures}
            cells = book.mask(donor)
            yield Suspicion("empty_origin", "warning", problem, cells, measures[0], donor, repair=repair, mends=False)
    if filled.all() and (move := _part_move(book, measures[0])):
        yield _misplaced(book, move, "is far below its neighbours")


def origins_out_of_line(book: ScreenedBook) -> Iterator[Suspicion]:
    for measure in book.among(*AMOUNTS)[:1]:
        pattern = book.pattern(measure)
        steps = _steps(pattern.logs)
        for origin, (gap, spread) in _odd_levels(book, pattern, least=log(3)).items():
            if abs(gap) >= max(log(4), 5 * spread) and np.isfinite(pattern.logs[origin]).sum() > 1:
                problem = (
                    f"{measure} for origin {book.origins[origin]} is {np.exp(gap):.3g} times that of its neighbours. "
                    "Check its unit, and that it holds its own claims and all of them."
                )
                repair = {name: book.measures[name] / np.exp(gap) for name in book.among(*AMOUNTS)}
                # A book may start or run off abruptly, but it does not leap and return.
                returns = 0 < origin < len(book.origins) - 1 and np.ptp(np.abs(steps[origin - 1 : origin + 1])) < 0.5
                blocks = (returns and not pattern.is_thin and abs(gap) >= max(log(7), 7 * spread)) or gap >= log(200)
                severity: Severity = "error" if blocks else "warning"
                cells = book.mask(origin)
                yield Suspicion("origin_out_of_line", severity, problem, cells, measure, origin, repair=repair)


def counts_redefined(book: ScreenedBook) -> Iterator[Suspicion]:
    """From one origin on, the counts are at another level and the amounts are not."""
    for counts in book.among(*COUNTS)[:1]:
        own = _steps(book.pattern(counts).logs)
        sizes = [_steps(book.pattern(name).logs) for name in book.among("incurred", "paid")[:1]]
        steps = own - sizes[0] if sizes else own
        steps = steps - median(steps)
        least = max(0.3, 4 * NORMAL_MAD * median(np.abs(steps)))
        beside = np.nan_to_num(np.append(steps[1:], 0)) + np.nan_to_num(np.append(0, steps[:-1]))
        lasting = (np.abs(steps) >= least) & (np.abs(steps + beside) >= 0.75 * least) & (np.abs(own) >= 0.3)
        for origin in map(int, np.flatnonzero(lasting) + 1):
            problem = (
                f"from origin {book.origins[origin]} on, {counts} is {np.expm1(steps[origin - 1]):+.0%} against the "
                "origins before, and the amounts do not follow. Check whether what counts as a claim has changed."
            )
            yield Suspicion("count_redefined", "warning", problem, book.mask(slice(origin, None)), counts, origin)


def _steps(logs: Floats) -> Floats:
    """From each origin to the next, at equal ages."""
    return column_medians(np.diff(logs, axis=0).T) if len(logs) > 1 else np.empty(0)


def _whole_move(book: ScreenedBook, measures: list[str], donor: int, receiver: int) -> Move:
    move = Move(donor, receiver, 0.0, 1.0)
    weighed = []
    for name in measures:
        pattern = book.pattern(name)
        known = np.flatnonzero(np.isfinite(pattern.logs[receiver]))
        if not len(known):
            continue
        column = int(known[-1])
        giver = receiver + (1 if donor > receiver else -1)
        series = pattern.completed[:, column]
        own, given = (local_trend(series, origin, move.origins) for origin in (receiver, giver))
        # The claims keep their valuation dates, so they arrive a little younger or older.
        their_column = np.searchsorted(book.valuations[giver], book.valuations[receiver, column])
        given += pattern.growth[min(int(their_column), len(book.ages) - 1)] - pattern.growth[column]
        seen = series[receiver] - own
        wanted = float(np.log1p(np.exp(given - own)))
        spread = max(np.nan_to_num(pattern.level_spread(column, move.origins), nan=0.25), 0.12)
        evidence = (seen**2 - (seen - wanted) ** 2) / (2 * spread**2) if seen > 0.55 * wanted else -1.0
        if np.isfinite(seen + wanted):
            weighed.append((evidence, np.exp(seen)))
    if not weighed:
        return move
    late_starts = sum(_starts_late(book, measures[0], origin) for origin in move.origins[1:-1])
    # Each origin in between must have moved too, which shows as a late start.
    chain = 3 * late_starts - 2 * (len(move.origins) - 2 - late_starts)
    return Move(donor, receiver, float(np.mean([evidence for evidence, _ in weighed])) + chain, max(weighed)[1])


def _starts_late(book: ScreenedBook, measure: str, origin: int) -> bool:
    starts = book.measures[measure][:, 0]
    return bool(not starts[origin] > 0 and (starts > 0).sum() >= len(starts) - FARTHEST_MOVE)


def _part_move(book: ScreenedBook, measure: str) -> Move | None:
    odd = _odd_levels(book, book.pattern(measure), least=log(1.3), width=2)
    for donor, (lack, spread) in odd.items():
        for receiver in (donor - 1, donor + 1):
            gain = odd.get(receiver, (0.0,))[0]
            balance = np.expm1(gain) / -np.expm1(lack)
            inside = 0 < donor < len(book.origins) - 2  # a book may shrink at its ends
            if (
                inside
                and lack <= -max(log(1.6), 7 * spread)
                and gain >= max(log(1.3), 4 * spread)
                and 0.6 < balance < 1.6
            ):
                return Move(donor, receiver, np.inf, float(np.exp(gain)))
    return None


def _odd_levels(
    book: ScreenedBook, pattern: Pattern, *, least: float, width: int = 1
) -> dict[int, tuple[float, float]]:
    """For origins that stand out from their neighbours, and not by their exposure: the log gap and its spread."""
    odd = {}
    steps = np.abs(np.nan_to_num(_steps(pattern.logs)))
    for origin in map(int, np.flatnonzero(np.maximum(np.append(steps, 0), np.append(0, steps)) >= least)):
        column = int(np.flatnonzero(np.isfinite(pattern.logs[origin]))[-1])
        series = pattern.completed[:, column]
        without = range(max(origin - width + 1, 0), min(origin + width, len(steps) + 1))
        gaps = [series[origin] - local_trend(series, origin, without)]
        if book.exposure is not None:
            costs = series - np.log(book.exposure)
            gaps.append(np.nan_to_num(costs[origin] - local_trend(costs, origin, without), nan=np.inf))
        odd[origin] = (float(min(gaps, key=abs)), pattern.level_spread(column, without))
    return {origin: found for origin, found in odd.items() if np.isfinite(found).all()}


def _from_neighbours(pattern: Pattern, origins: range) -> Floats:
    values = pattern.values.copy()
    for origin in origins:
        values[origin] = np.exp([local_trend(series, origin, origins) for series in pattern.completed.T])
    return values


def _shared_out(book: ScreenedBook, measure: str, move: Move, cells: Mask) -> Floats:
    """What the origins hold together, shared as their neighbours imply: by valuation or by age, whichever fits."""
    likely = _from_neighbours(book.pattern(measure), move.origins)
    given = np.nan_to_num(book.measures[measure])
    candidates = []
    for groups in (book.valuations, np.broadcast_to(np.array(book.ages), cells.shape)):
        _, group = np.unique(groups[cells], return_inverse=True)
        scale = np.ones(cells.shape)
        scale[cells] = (np.bincount(group, given[cells]) / np.bincount(group, likely[cells]))[group]
        candidates.append(np.where(scale > 0, scale, 1.0))
    return likely * min(candidates, key=lambda scale: np.log(scale[cells]).std())


def _misplaced(book: ScreenedBook, move: Move, lacks: str) -> Suspicion:
    cells = book.mask(slice(move.origins.start, move.origins.stop))
    repair = {name: _shared_out(book, name, move, cells) for name in book.among(*AMOUNTS, *COUNTS)}
    problem = (
        f"origin {book.origins[move.donor]} {lacks}, and origin {book.origins[move.receiver]} has "
        f"{amount(move.excess, 2)} times what its neighbours imply. Claims seem to be booked to the wrong origin "
        f"among {book.origins[move.origins[0]]} to {book.origins[move.origins[-1]]}. Correct their origins, or "
        "waive the finding if it is real."
    )
    return Suspicion("misplaced_origin", "error", problem, cells, book.among(*repair)[0], move.donor, repair=repair)
