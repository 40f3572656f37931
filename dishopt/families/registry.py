"""The families, by the names that `--loss` takes."""

from dishopt.families.base import Family
from dishopt.families.cox import Cox
from dishopt.families.exponential import ExponentialFamily
from dishopt.families.gamma import Gamma
from dishopt.families.logistic import Logistic
from dishopt.families.negative_binomial import NegativeBinomial
from dishopt.families.poisson import Poisson
from dishopt.families.softmax import Softmax
from dishopt.families.squared import Squared

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (Squared(), Logistic(), Softmax(), Poisson(), Gamma(), NegativeBinomial(), Cox())
}
LOSSES = {name: f for name, f in FAMILIES.items() if isinstance(f, ExponentialFamily)}
"""Those whose loss is a sum over rows, each with one score."""
