"""Two ways in which Calice and others prepare their data. The pipeline uses neither."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from sysrisk_platform.models.numerics import DataError, Floats, as_vector, require_aligned


def spline_liabilities(report_dates: ArrayLike, liabilities: ArrayLike, dates: ArrayLike) -> Floats:
    """Liabilities on `dates` from a cubic spline through the reports; NaN outside their span.

    A value between two reports depends on later ones, so this is no input for a backtest.
    """
    values, knots = as_vector(liabilities, "liabilities", 2), _days(report_dates, "report_dates")
    require_aligned(report_dates=knots, liabilities=values)
    if (np.diff(knots) <= 0).any():
        raise DataError("report_dates must be in order, with none repeated")
    result = CubicSpline(knots, values, extrapolate=False)(_days(dates, "dates"))
    if (result <= 0).any():
        raise DataError("the spline falls to zero or below; look for a report in another unit")
    return result


def _days(dates: ArrayLike, name: str) -> Floats:
    try:
        if np.asarray(dates).dtype.kind in "iuf":
            raise ValueError("they are numbers")
        days = np.atleast_1d(np.asarray(dates, dtype="datetime64[D]"))
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be dates: {error}") from None
    if np.isnat(days).any():
        raise DataError(f"{name} has missing dates; drop those rows")
    return days.astype(float)


def return_index(prices: ArrayLike, dividend_yield: ArrayLike, days_a_year: int = 252) -> Floats:
    """Daily prices with dividends reinvested, starting at the first price.

    `dividend_yield` is annual and in percent, as vendors report it: one number, or one a day.
    """
    levels = as_vector(prices, "prices")
    yields = as_vector(np.atleast_1d(dividend_yield), "dividend_yield")
    if np.ndim(dividend_yield):
        require_aligned(prices=prices, dividend_yield=dividend_yield)
    if levels.min() <= 0 or yields.min() < 0 or days_a_year <= 0:
        raise DataError("prices and days_a_year must be positive, and dividend_yield at least 0")
    growth = np.broadcast_to(1 + yields / 100 / days_a_year, levels.shape)
    return levels * np.concatenate([[1.0], growth[1:].cumprod()])
