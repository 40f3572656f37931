"""What a fit estimates, and from which rows and columns."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from dishopt.options.declaration import Help, Names, Numbers

DEFAULT_SPLIT = "shuffled"  # of rows; columns are split in their order
_data = partial(Help, panel="Data")
_names = partial(_data, metavar="A,B,...")
_model = partial(Help, panel="Model")


@dataclass(kw_only=True)
class ModelOptions:
    loss: Annotated[str, _model("squared, logistic, softmax or poisson.")] = "squared"
    positive: Annotated[
        Names | Numbers, _model("Target values of the positive class.", metavar="A,B,...")
    ] = ()
    l2: Annotated[float | None, _model("The ridge penalty. Default: 1 / rows.")] = None
    standardize: Annotated[bool, _model("Penalize standardized coefficients, or raw ones.")] = True
    std_errors: Annotated[bool, _model("Add standard errors, intervals and p-values (--l2 0).")] = (
        False
    )
    partition: Annotated[str, _model("What each agent holds some of: rows or columns.")] = "rows"
    id_column: Annotated[
        str | None, _model("Matches the rows of sites that hold columns.", metavar="COLUMN")
    ] = None


@dataclass(kw_only=True)
class SelectionOptions:
    drop: Annotated[Names, _names("Columns to leave out.")] = ()
    categorical: Annotated[Names, _names("Columns to read as categories.")] = ()
    missing: Annotated[str, _data("Empty cells: mean, drop or error.")] = "mean"
    split: Annotated[
        str | None, _data(f"One file's rows: {DEFAULT_SPLIT} (default), contiguous or by-budget.")
    ] = None
    at_sites: Annotated[bool, _data("FILE is a name in each agent's own --data-dir.")] = False
