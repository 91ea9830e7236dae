"""Adding up each year's losses."""

from keelmark.kernels.bits import open_stream, skip
from keelmark.kernels.jit import lean_kernel
from keelmark.simulation._compiled.cubics import Floats
from keelmark.simulation._compiled.sampling import BATCH, CountTable, QuantileTable, draw_count, draw_losses


@lean_kernel
def add_up_years(
    sums: Floats,
    first_year: int,
    seed: int,
    counts: CountTable,
    sizes: QuantileTable,
    edges: Floats,
    widths: Floats,
    words: Floats,
    losses: Floats,
) -> None:
    """Add to column i of `sums` the losses of year `first_year + i`: whole in row 0, then their part in each band.

    Year y takes model y modulo the number of models. Those years are done together, to keep its table in cache.
    """
    models = counts.shift.size
    years = sums.shape[1]
    for first in range(min(models, years)):
        model = (first_year + first) % models
        for year in range(first, years, models):
            left, stream = draw_count(counts, model, open_stream(seed, first_year + year))
            while left > 0:
                count = min(left, BATCH)
                sums[0, year] += draw_losses(sizes, model, stream, count, words, losses, 0)
                for band in range(edges.size):
                    edge = edges[band]
                    width = widths[band]
                    inside = 0.0
                    for draw in range(count):
                        inside += min(max(losses[draw] - edge, 0.0), width)
                    sums[band + 1, year] += inside
                left = left - count
                stream = skip(stream, count)
