"""What the families of classes share."""

import numpy as np

from dishopt.arrays import Array
from dishopt.errors import require
from dishopt.families.base import Family, Target


class ClassFamily(Family):
    has_classes = True
    separation = "The classes are {separable}, in all rows or in some, by {columns}"

    def scores(self, y: Array, scores: Array) -> dict[str, float]:
        logs = log_softmax(scores)
        found = {
            "accuracy": y[np.arange(len(y)), logs.argmax(axis=1)].mean(),
            "log_loss": -logs[y].sum() / y.sum(),
        }
        if y.shape[1] == 2:
            margins = scores[:, 1] - scores[:, 0]
            found["auc"] = _auc(margins[y[:, 0]], margins[y[:, 1]])
        return found


def require_classes(target: Target) -> tuple[tuple[str, ...], str]:
    """The target's classes, and the first few as text for messages."""
    classes = tuple(target.counts)
    listed = ", ".join(map(repr, classes[:10]))
    require(
        classes[1:], f"Every row of {target.name!r} is of one class ({listed}): a fit needs two."
    )
    return classes, listed


def log_softmax(scores: Array) -> Array:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)))


def _auc(negatives: Array, positives: Array) -> float:
    """The share of pairs in which the positive scores higher. A tie counts half."""
    ordered = np.sort(negatives)
    beaten = ordered.searchsorted(positives, "left") + ordered.searchsorted(positives, "right")
    return float(beaten.sum() / (2 * len(negatives) * len(positives)))
