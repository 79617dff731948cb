"""Null models: each turns a table into one that the null hypothesis could have made (Buja et al. 2009)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import coerce, find_column
from experiments.designs.lineup.settings import Family, ResidualMethod

NullFunction = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]

MAX_TERMS = 200
_LARGEST = 1e100


@dataclass(frozen=True)
class Null:
    """A built-in null function. `observed` gives the real table the same columns that `draw` gives a null."""

    columns: Sequence[str]
    draw: NullFunction
    observed: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame.copy

    def __call__(self, data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return self.draw(data, rng)


def null_permute(column: str) -> Null:
    """The null that `column` is independent of the other columns: its values are shuffled."""

    def draw(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        name = find_column(data, column)
        return _with(data, name, data[name].array[rng.permutation(len(data))])

    return Null([column], draw)


def null_distribution(column: str, family: Family = "normal") -> Null:
    """The null that `column` is a sample from `family`, fitted to it.

    The families are normal, lognormal, exponential, gamma, uniform and poisson. Draws are rounded as coarsely
    as the data are.
    """
    check_choice("family", family, get_args(Family))

    def draw(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        name = find_column(data, column)
        values = numbers(data, name)
        drawn = _sample(values, family, name, rng)
        return _with(data, name, drawn if family == "poisson" else _as_recorded(drawn, values))

    return Null([column], draw)


def null_residuals(column: str, predictors: str | Sequence[str], method: ResidualMethod = "rotate") -> Null:
    """The null that `column` is linear in `predictors`, with independent normal errors of one variance.

    Every panel gains the columns `residual` and `fitted`. "rotate" turns the residuals at random within their
    own space, keeping their sum of squares; "bootstrap" simulates from the fitted model and fits it again.
    Both give the residuals the stripes that the data's own rounding makes.
    A predictor that is not numeric gets a mean for each of its values.
    """
    check_choice("method", method, get_args(ResidualMethod))
    terms = [predictors] if isinstance(predictors, str) else list(predictors)

    def fit(data: pd.DataFrame) -> tuple[str, np.ndarray, np.ndarray]:
        name = find_column(data, column)
        values, basis = numbers(data, name), _basis(data, terms)
        if len(values) < basis.shape[1] + 2:
            raise DataError(f"{len(values)} rows are too few for a model of {basis.shape[1]} terms.")
        if np.linalg.norm(_residuals(values, basis)) <= 1e-12 * np.linalg.norm(values):
            raise DataError(f"The model fits '{name}' exactly, so there are no residuals to show.")
        return name, values, basis

    def table(data: pd.DataFrame, name: str, values: np.ndarray, basis: np.ndarray) -> pd.DataFrame:
        left = _residuals(values, basis)
        return _with(data, name, values).assign(residual=left, fitted=values - left)

    def observed(data: pd.DataFrame) -> pd.DataFrame:
        if taken := {"residual", "fitted"} & {find_column(data, name) for name in (column, *terms)}:
            raise DataError(f"The model makes a column '{min(taken)}' of its own. Rename the table's.")
        return table(data, *fit(data))

    def draw(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        name, values, basis = fit(data)
        left, noise = _residuals(values, basis), rng.normal(size=len(values))
        fitted, length, freedom = values - left, np.linalg.norm(left), len(values) - basis.shape[1]
        # Rounding adds a variance of step² / 12 (Sheppard's correction), which the data's residuals hold too.
        spread = np.sqrt(max(length**2 - freedom * _step(values) ** 2 / 12, length**2 / 4))
        if method == "bootstrap":
            return table(data, name, _as_recorded(fitted + noise * spread / np.sqrt(freedom), values), basis)
        noise = _residuals(noise, basis)
        rounded = _residuals(_as_recorded(fitted + noise * spread / np.linalg.norm(noise), values), basis)
        if np.linalg.norm(rounded) > 1e-9 * length:  # a few rounded rows can lie exactly on a line
            noise = rounded
        return table(data, name, fitted + noise * length / np.linalg.norm(noise), basis)

    return Null([column, *terms], draw, observed)


def is_continuous(values: pd.Series) -> bool:
    """Whether a column holds numbers or times, and not names or flags."""
    return values.dtype.kind in "iufM"


def numbers(data: pd.DataFrame, name: str) -> np.ndarray:
    """A column as floats. A time counts in days."""
    values = data[name]
    if values.dtype.kind == "M":
        values = (pd.to_datetime(values, utc=True) - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
    found: np.ndarray = coerce(values, "number", name).to_numpy(float)
    if (np.abs(found) > _LARGEST).any():
        raise DataError(f"Column '{name}' holds {np.nanmax(np.abs(found)):g}, which is too large to draw.")
    return found


def check_choice(argument: str, given: str, known: Sequence[str]) -> None:
    if given not in known:
        raise DataError(f"{argument}: should be one of {', '.join(known)}, not {given!r}.")


def _with(data: pd.DataFrame, name: str, values: object) -> pd.DataFrame:
    changed = data.copy()
    changed[name] = values
    return changed


def _as_recorded(drawn: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`drawn` in the data's steps and decimals. Otherwise the real panel would stand out by its ties."""
    if step := _step(values):
        drawn = values.min() + step * np.round((drawn - values.min()) / step)
    for decimals in range(7):
        if np.allclose(values.round(decimals), values, rtol=1e-12, atol=0):
            return drawn.round(decimals)
    return drawn


def _step(values: np.ndarray) -> float:
    """The step of the scale on which much-tied values lie, such as 5 or 1/3. It is 0 for any other values."""
    distinct = np.unique(values.round(9))
    if not 1 < len(distinct) <= 0.75 * len(values):
        return 0
    gaps = np.diff(distinct)
    places = np.cumsum(np.round(gaps / gaps.min()))
    step = float((distinct[-1] - distinct[0]) / places[-1])
    return step if np.allclose(distinct[1:] - distinct[0], places * step, rtol=0, atol=step / 5) else 0


def _sample(values: np.ndarray, family: Family, name: str, rng: np.random.Generator) -> np.ndarray:
    count, low, high = len(values), values.min(), values.max()
    if low == high:
        raise DataError(f"Column '{name}' is {low:g} in every row, so no distribution can be fitted.")
    if family == "normal":
        return rng.normal(values.mean(), values.std(ddof=1), count)
    if family == "uniform":
        beyond = (high - low) / (count - 1)  # a sample falls short of each end by this much, on average
        return rng.uniform(low - beyond, high + beyond, count)
    if low < 0 or (low == 0 and family in ("lognormal", "gamma")):
        raise DataError(f"Column '{name}' holds {low:g}, which no {family} distribution gives.")
    if family == "lognormal":
        return rng.lognormal(np.log(values).mean(), np.log(values).std(ddof=1), count)
    if family == "exponential":
        return rng.exponential(values.mean(), count)
    if family == "gamma":
        return rng.gamma(values.mean() ** 2 / values.var(ddof=1), values.var(ddof=1) / values.mean(), count)
    if (odd := values[(values % 1 != 0) | (values > 1e15)]).size:
        raise DataError(f"Column '{name}' holds {odd[0]:g}, and a poisson distribution gives counts.")
    return rng.poisson(values.mean(), count).astype(float)


def _basis(data: pd.DataFrame, predictors: Sequence[str]) -> np.ndarray:
    """Orthonormal columns that span an intercept and the predictors."""
    columns = [np.ones((len(data), 1))]
    for name in (find_column(data, predictor) for predictor in predictors):
        if is_continuous(data[name]):
            values = numbers(data, name)
            columns.append(((values - values.mean()) / (values.std() or 1))[:, None])
        elif (levels := data[name].nunique()) > MAX_TERMS:
            raise DataError(f"Column '{name}' has {levels:,} values; a predictor may have {MAX_TERMS}.")
        else:
            columns.append(pd.get_dummies(data[name]).to_numpy(float))
    vectors, lengths, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    return vectors[:, lengths > 1e-10 * lengths[0]]


def _residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return values - basis @ (basis.T @ values)
