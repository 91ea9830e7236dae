"""Cases where a projection is arithmetically right and can still mislead."""

from collections.abc import Iterator

import numpy as np

from keelmark.reserving._development import Development, name_link, name_origins

_STILL_MOVING = 0.01


def projection_notes(development: Development) -> Iterator[str]:
    triangle, latest = development.triangle, development.latest
    last_link = len(development.factors) - 1
    unfinished = development.to_come(last_link)

    valuations = triangle.valuations
    due = valuations <= valuations[~np.isnan(triangle.values)].max()
    stale = due.sum(axis=1) > development.latest_column + 1
    if stale.any():
        yield (
            f"The latest diagonal is unknown for {name_origins(triangle, stale)}: the reserve starts from "
            "an earlier amount, and so includes development that has already happened."
        )
    if (empty := unfinished & (latest == 0)).any():
        yield (
            f"The latest amount is zero for {name_origins(triangle, empty)}: factors give it no reserve, "
            "whatever claims are still to come."
        )
    if (negative := unfinished & (latest < 0)).any():
        yield f"The latest amount is negative for {name_origins(triangle, negative)}, and so is the ultimate."
    if abs(development.factors[last_link] - 1) > _STILL_MOVING:
        yield (
            f"The factor {name_link(triangle, last_link)} is still {development.factors[last_link]:.3f}, "
            "and no tail is added beyond it."
        )
