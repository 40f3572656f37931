"""The lines that open a model's summary."""

from collections.abc import Iterator

from dishopt.data.wording import counted
from dishopt.models.base import LinearModel
from dishopt.models.details import Details

_LISTED = 12
_ERRORS = {"model": "model-based", "scaled": "scaled by the dispersion", "robust": "robust (HC0)"}


def overview_of(model: LinearModel) -> list[tuple[str, str]]:
    return [(name, text) for name, text in _lines(model) if text]


def _lines(model: LinearModel) -> Iterator[tuple[str, str]]:
    details = model.details
    yield "Model", model.family.title
    yield (
        ("Formula", str(details.formula))
        if details and details.formula
        else ("Target", model.target)
    )
    yield "Modelled", model.modelled
    if details:
        yield "Rows", _rows(details)
        yield "Filter", details.where
        yield "Weights", details.row_weights
        cells = (f"{name} ({count:,.0f})" for name, count in details.filled.items())
        yield "Filled", _listed([*cells], "empty cells took the mean in ")
    factors = [factor for feature in model.features for factor in feature.factors or [feature]]
    references = {f"{f.column}={f.baseline}": None for f in factors if f.baseline is not None}
    coefficients = model.score_equations[0].coefficients
    yield "Reference", ", ".join(name for name in references if name not in coefficients)
    for name, knots in {factor.column: factor.knots for factor in factors}.items():
        yield "Knots", f"{name} at {', '.join(f'{knot:g}' for knot in knots)}" * bool(knots)
    scale = "raw" if details and not details.standardize else "standardized"
    yield "Penalty", f"ridge, l2 = {model.l2:.4g}, on {scale} coefficients" if model.l2 else "none"
    if details:
        yield "Errors", _errors(details) * bool(model.score_equations[0].errors)
        yield "Fit", _statistics(details)


def _rows(details: Details) -> str:
    sites = f" at {counted(details.sites, 'site')}" * bool(details.sites)
    return f"{details.rows:,} used{sites}, {details.rows_dropped:,} dropped"


def _errors(details: Details) -> str:
    if details.clusters:
        return f"clustered by {details.errors.partition(':')[2]} ({details.clusters:,} clusters)"
    return _ERRORS.get(details.errors, "")


def _statistics(details: Details) -> str:
    figures = {
        "log-likelihood": details.log_likelihood,
        "deviance": details.deviance,
        "null deviance": details.null_deviance,
        "AIC": details.aic,
        "dispersion": None if details.dispersion == 1 else details.dispersion,
        "theta": details.theta,
    }
    return ", ".join(f"{name} {value:.7g}" for name, value in figures.items() if value is not None)


def _listed(items: list[str], lead: str = "") -> str:
    more = f" and {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
    return f"{lead}{', '.join(items[:_LISTED])}{more}" * bool(items)
