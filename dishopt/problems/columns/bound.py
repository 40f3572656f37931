"""How far the slopes of a column partition are from the optimum, from norms alone."""

import math

from dishopt.arrays import Array, norm


def slope_error(figures: Array, rows: int, columns: int, penalty: float) -> float:
    """A proved bound, from each agent's `PROOF_FIGURES`. docs/methods.md has the argument.

    `penalty` is the least of the slopes' penalties, beside the mean loss.
    """
    gradients, apart, gaps, totals, lengths = figures.T
    gap, total, length = gaps.sum(), totals.sum(), lengths.sum()
    if not total > 0:
        return math.inf
    table, root = math.sqrt(rows * columns), math.sqrt(rows * penalty)
    # Each row's curvature is taken to stay within a factor 2 on the way to the optimum.
    means, loose = 4 * table * length / total, math.sqrt(2 / total)
    of_intercept, of_slopes = gradients[totals.argmax()], norm(gradients) + table * apart.sum()
    energy = of_intercept * (loose + means / root) + of_slopes / root + math.sqrt(2 * length) * gap
    slopes = float(energy / root)
    change_of_score = energy * loose + (means + table) * slopes + gap
    return slopes if change_of_score <= math.log(2) else math.inf
