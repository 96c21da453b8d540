"""The system-wide stage: principal components of the banks' CDS changes."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import CDS_CHANGES
from sysrisk_platform.models.numerics import principal_components, rolling_eigenvalues
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR

from .settings import FIT_KEYS, MEASURE_KEYS, DefaultSettings
from .tables import CDS_COMPONENTS, CDS_EIGENVALUES, CDS_LOADINGS, CDS_SCORES


def describe_cds(history: History) -> Output:
    settings, quoted = history.settings(DefaultSettings), history[CDS_CHANGES]
    if history.in_window(quoted).empty:
        raise Skip("no bank has daily CDS spreads in the window (`ingest --as cds`)")
    # Days without any quote count too, so that old data cannot pass for recent.
    changes = quoted.reindex(history.sessions[history.sessions <= quoted.index[-1]])
    output = Output()
    for model, describe in (("cds_components", _components), ("cds_eigenvalues", _eigenvalues)):
        try:
            describe(history, changes, settings, output)
        except Skip as reason:
            output.fits.append(Fit(model, "skipped", str(reason)))
    return output


def _too_few(days: int, settings: DefaultSettings) -> Skip:
    return Skip(
        f"fewer than two banks have moving CDS spreads on {settings.cds_min_coverage:.0%} of the "
        f"last {days} days"
    )


def _components(
    history: History, changes: pd.DataFrame, settings: DefaultSettings, output: Output
) -> None:
    days = min(settings.cds_days, history.limits.max_years * TRADING_DAYS_A_YEAR)
    sample = history.before_window(changes).iloc[-days:]
    sample = sample.loc[:, (sample.count() >= settings.cds_min_coverage * days)]
    if sample.shape[1] < 2 or not sample.std().any():
        raise _too_few(days, settings)
    found = principal_components(sample.fillna(0), settings.cds_variance_share)
    kept, banks = found.n_components, sample.columns
    output.fits.append(Fit("cds_components", n_obs=len(sample)))
    output.rows[CDS_COMPONENTS] = {
        "component": range(1, kept + 1),
        "eigenvalue": found.eigenvalues[:kept],
        "variance_share": found.variance_shares[:kept],
        "cumulative_share": np.minimum(found.variance_shares.cumsum()[:kept], 1),
        "n_banks": len(banks),
    }

    loadings = found.loadings[:, : settings.cds_leading].clip(-1, 1)
    numbers = np.arange(1, loadings.shape[1] + 1)
    output.rows[CDS_LOADINGS] = {
        "component": np.tile(numbers, len(banks)),
        "bank": banks.repeat(len(numbers)),
        "loading": loadings.ravel(),
    }
    recent = history.in_window(changes[banks]).dropna(how="all").fillna(0)
    output.rows[CDS_SCORES] = {
        "date": recent.index.repeat(len(numbers)),
        "component": np.tile(numbers, len(recent)),
        # Day by day: a matrix product's last bit depends on how many rows it has.
        "score": np.ravel([row.copy() @ loadings for row in recent.to_numpy()]),
    }


def _eigenvalues(
    history: History, changes: pd.DataFrame, settings: DefaultSettings, output: Output
) -> None:
    days = settings.cds_rolling_days
    recent = changes.iloc[-(len(history.in_window(changes)) + days - 1) :]
    if len(recent) < days or recent.shape[1] < 2:
        raise _too_few(days, settings)
    rolling = rolling_eigenvalues(recent, days, settings.cds_leading, settings.cds_min_coverage)
    quoted = recent.notna().any(axis=1).to_numpy()
    day, rank = np.nonzero(~np.isnan(rolling.eigenvalues) & quoted[:, None])
    if not len(day):
        raise _too_few(days, settings)
    output.rows[CDS_EIGENVALUES] = {
        "date": recent.index[day],
        "component": rank + 1,
        "eigenvalue": rolling.eigenvalues[day, rank],
        "variance_share": rolling.variance_shares[day, rank],
        "n_banks": rolling.n_series[day],
    }


CDS_STAGE = Stage(
    "default_cds",
    "Principal components of the banks' CDS changes, and their rolling eigenvalues.",
    "window",
    "window",
    describe_cds,
    reads=(CDS_CHANGES,),
    tables=(CDS_COMPONENTS, CDS_LOADINGS, CDS_SCORES, CDS_EIGENVALUES),
    settings=(DefaultSettings,),
    ignores=FIT_KEYS + MEASURE_KEYS,
)
