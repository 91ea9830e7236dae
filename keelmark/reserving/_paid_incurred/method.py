"""One ultimate and one distribution from the paid and the incurred triangle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from keelmark._advice import to_assume
from keelmark._caveat import Caveat, own_setting
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._paid_incurred import blend as arithmetic
from keelmark.reserving._paid_incurred.blend import Blend, blend, scales
from keelmark.reserving._paid_incurred.evidence import PairEvidence, gather
from keelmark.reserving._paid_incurred.pair import Measure, Pair, pair_of
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.projection import Projection
from keelmark.reserving._ranges.evidence import recent_variances
from keelmark.reserving._ranges.one_year import one_year_square_errors
from keelmark.reserving._ranges.skewed import SkewedReserves, moments
from keelmark.reserving._ranges.variances import require_ratios
from keelmark.reserving._reserves import common_fields

_MATERIAL = 0.05  # of the reserve
_ROUNDING = 1e-9
_SPARSE = 0.1  # a twentieth of each triangle's link ratios


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PaidIncurred(SkewedReserves):
    """Reserves from paid and incurred together, with a range fitted to real outcomes. `reserve` is the mean.

    The total has the same kind of distribution as that of `Calibrated`.
    """

    from_paid: Floats
    """By origin, the payments still to come by the last age, as the paid pattern sees them."""
    from_incurred: Floats
    """The same payments, as the case reserves and the incurred pattern see them."""
    paid_weight: Floats
    """By origin, the weight of `from_paid`. `from_incurred` has the rest."""
    still_open: Floats
    """By origin, the case reserves expected at the last age. On paid, only a tail brings them into the ultimate."""

    def _title(self) -> str:
        return "Paid and incurred together"

    def to_frame(self) -> pd.DataFrame:
        amounts = {"from_paid": self.from_paid, "from_incurred": self.from_incurred, "still_open": self.still_open}
        columns = {name: np.append(part, part.sum()) for name, part in amounts.items()}
        return super().to_frame().assign(**columns, paid_weight=np.append(self.paid_weight, np.nan))


def paid_incurred(
    paid: Triangle,
    incurred: Triangle,
    factors: Factors | None = None,
    *,
    premium: ByOrigin | None = None,
    measure: Measure = "paid",
) -> PaidIncurred:
    """Estimate one reserve, with its range, from the paid and the incurred triangle together.

    Each origin's payments are estimated twice: from its case reserves and IBNR, and from the paid pattern. Both use an
    expected amount that borrows from the origins around it, in proportion to premium. Paid counts for more where much
    is unpaid and incurred is erratic. The range was fitted to yearly US triangles up to 120 months: `backtest` it on
    other business.

    Args:
        paid: A `Triangle` of cumulative payments.
        incurred: A `Triangle` of paid plus case reserves, without IBNR, on the same origins and ages.
        factors: A `Factors`. Its exclusions apply to both triangles, and its selected factors and tail to `measure`.
            The method sets its own averages. By default there are no exclusions and no tail.
        premium: Premium or exposure for each origin's whole period: a list in their order, or a mapping or Series by
            origin. An origin with none is compared with its neighbours' amounts, as all are by default.
        measure: "paid", the default, or "incurred". The ultimate is this triangle's amount at the last age times the
            tail, and the reserve is stated against it. With no tail, the two differ by `still_open`.

    Returns:
        A `PaidIncurred`, with means and standard errors by origin, and `quantiles` of the total.

    Raises:
        Refusal: Where `chain_ladder` refuses either triangle; if there are no case reserves, or they are negative on
            the whole; or if an origin's latest paid and incurred are of different dates.
        DataError: If the triangles differ in their origins or ages.

    Source:
        Keelmark's own method, fitted to the Schedule P triangles that Meyers and Shi compiled for the CAS.

    Example:
        >>> from keelmark.reserving import Triangle, paid_incurred
        >>> rows = [[50, 80, 100], [100, 160, None], [150, None, None]]
        >>> paid = Triangle(rows, origins=[2022, 2023, 2024], ages=[12, 24, 36])
        >>> incurred = paid.with_values([[90, 100, 100], [180, 200, None], [270, None, None]])
        >>> paid_incurred(paid, incurred, premium=[150, 300, 450]).from_incurred.round().tolist()
        [0.0, 40.0, 150.0]
    """
    return paid_incurred_of(paid, incurred, factors or Factors(), premium, measure)


def paid_incurred_of(
    paid: Triangle,
    incurred: Triangle,
    choices: Factors,
    premium: ByOrigin | None,
    measure: str,
    occurred: Floats | None = None,
    stop_ages: Floats | None = None,
) -> PaidIncurred:
    """`occurred` is the share of each origin's losses to reserve for, and `stop_ages` where a back-test ends."""
    plain = replace(choices, average="volume", latest=None, drop_high=0, drop_low=0)
    pair = pair_of(paid, incurred, plain, measure)
    require_ratios(pair.incurred)
    constants = arithmetic.CONSTANTS
    sizes = by_origin("premium", np.nan if premium is None else premium, paid)
    evidence = gather(pair, np.where(np.isfinite(sizes), sizes, np.nan))
    estimate = blend(evidence, constants)
    if occurred is not None:
        estimate = estimate.of_share(occurred, evidence.paid.developed)

    own = pair.own if stop_ages is None else pair.own.until(stop_ages)
    at_last_age = pair.paid.latest + estimate.payments + (estimate.still_open if measure == "incurred" else 0.0)
    beyond = _beyond(own, pair)
    median = (at_last_age - own.latest) * _share_reached(own, pair) + at_last_age * (beyond - 1)
    scale = scales(evidence, estimate, constants) * _share_of_error(own, pair)
    scale = np.hypot(scale * np.append(beyond, beyond.max()), _error_beyond(own, pair, at_last_age))

    mean, spread = moments(constants.tail_weight, constants.skew)
    reserve = median + mean * scale[-1] * quotient(scale[:-1], scale[:-1].sum())
    notes = [*pair.notes(), *_notes(pair, evidence, choices)]
    if measure == "paid" and stop_ages is None:
        notes += _open_at_the_end(pair, estimate, at_last_age, beyond)
    return PaidIncurred(
        **common_fields(own, reserve, notes),
        std_error=spread * scale[:-1],
        total_std_error=float(spread * scale[-1]),
        median=float(median.sum()),
        scale=float(scale[-1]),
        tail_weight=constants.tail_weight,
        skew=constants.skew,
        one_year_share=_one_year_share(pair, estimate),
        from_paid=estimate.from_paid,
        from_incurred=estimate.from_incurred,
        paid_weight=estimate.weight,
        still_open=estimate.still_open,
    )


def _beyond(own: Projection, pair: Pair) -> Floats:
    """By origin: the factor over the links that the triangles do not show."""
    steps = own.remaining * own.factor_less_one / (1 + own.completed(own.start) * own.factor_less_one)
    return np.asarray((1 + steps[:, ~pair.shown]).prod(axis=1))


def _error_beyond(own: Projection, pair: Pair, at_last_age: Floats) -> Floats:
    """Mack's error over those links: by origin, then in total."""
    variances = recent_variances(own)
    ahead = own.remaining * ~pair.shown
    process = np.abs(at_last_age) * (ahead @ np.nan_to_num(variances.of_process))
    moved = at_last_age[:, None] * ahead
    parameter = np.vstack([moved, moved.sum(axis=0)]) ** 2 @ np.nan_to_num(variances.of_factors)
    return np.asarray(np.sqrt(np.append(process, process.sum()) + parameter))


def _share_reached(own: Projection, pair: Pair) -> Floats:
    """By origin: how much of its movement to the last age comes before the projection stops."""
    ahead = own.remaining * pair.shown
    whole = pair.own.remaining * pair.shown
    moves = np.abs(np.nan_to_num(np.diff(own.pattern)))
    by_count = quotient(ahead.sum(axis=1), whole.sum(axis=1), 1.0)
    return np.where(whole @ moves > 0, quotient(ahead @ moves, whole @ moves), by_count)


def _share_of_error(own: Projection, pair: Pair) -> Floats | float:
    """The same for the error, by Mack's model: by origin, then in total."""
    if own.stop_ages is None:
        return 1.0
    last = own.layout.ages[-1]
    stopped, whole = (
        np.add(*recent_variances(own.until(np.minimum(ages, last))).square_errors())
        for ages in (own.stop_ages, np.full(len(own.latest), last))
    )
    return np.sqrt(quotient(stopped, whole, 1.0))


def _one_year_share(pair: Pair, estimate: Blend) -> float:
    """Merz and Wüthrich's error over Mack's, on the two triangles as they are weighted."""
    unpaid = np.abs(estimate.payments)
    weight = float(quotient(estimate.weight @ unpaid, unpaid.sum(), 0.5))
    one_year = 0.0
    whole = 0.0
    for development, share in ((pair.paid, weight), (pair.incurred, 1 - weight)):
        variances = recent_variances(development)
        one_year += share**2 * one_year_square_errors(variances)[-1]
        whole += share**2 * np.add(*variances.square_errors())[-1]
    return min(float(np.sqrt(quotient(one_year, whole, 1.0))), 1.0)


def _notes(pair: Pair, evidence: PairEvidence, choices: Factors) -> Iterator[str]:
    if choices != pair.own.choices:
        yield "The paid_incurred method sets its own weights, and ignores average, latest, drop_high and drop_low."
    if choices.selected:
        yield f"In paid_incurred the selected factors shape the {pair.measure} pattern, which is only one of two."
    unpriced = (evidence.premium == 0) & (evidence.has_business > 0) & (evidence.paid.movement > 0)
    if not evidence.premium.any():
        yield "There is no premium or exposure, so paid_incurred compares each origin with its neighbours' amounts."
    elif unpriced.any():
        origins = pair.own.layout.name_origins(unpriced)
        yield f"There is no premium or exposure above zero for {origins}, so paid_incurred uses the amounts nearby."
    if np.count_nonzero(pair.incurred.links.before, axis=0).max() < 4:
        yield "No age has four link ratios. The range was calibrated on larger triangles, and is a rough guide."
    if evidence.sparseness[0] > _SPARSE:
        yield "Many link ratios start from zero. On such books, outcomes exceed the range more often than it says."


def _open_at_the_end(pair: Pair, estimate: Blend, at_last_age: Floats, beyond: Floats) -> Iterator[str]:
    """Payments stop where the triangle and its tail do, but the case reserves show that they will not."""
    still_open = estimate.still_open.sum()
    in_tail = at_last_age @ (beyond - 1)
    paid = at_last_age.sum()
    if still_open - in_tail <= _MATERIAL * abs(estimate.payments.sum() + in_tail) + _ROUNDING * abs(paid):
        return
    if paid > 0:
        advice = to_assume(own_setting("tail"), float(np.ceil(1e4 * (1 + still_open / paid) - 1e-6) / 1e4))
    else:
        advice = to_assume("measure", "incurred")
    age = pair.own.layout.ages[np.count_nonzero(pair.shown)]
    held = f"its tail holds only {in_tail:,.0f}" if in_tail > 0 else "its ultimate leaves them out"
    problem = f"The paid_incurred method expects case reserves of {still_open:,.0f} at age {age}, and {held}."
    yield Caveat(problem, "open_at_last_age", f"To reserve for them, {advice}.", advice)
