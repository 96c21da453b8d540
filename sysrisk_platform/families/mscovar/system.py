"""Results across banks: the Banking Systemic Risk Index, and how contributions move together."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Output, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import row_sums
from sysrisk_platform.families.covar.signals import WEIGHTS

from ..pairs import PAIR_LIMIT, kept_pairs
from .banks import FIT_STAGE, MEASURE_STAGE
from .tables import BSRI, CORRELATIONS, MSCOVAR

_FEWEST_SHARED_WEEKS = 52
_NO_REGIMES = "half the weight or more is on banks without regimes"


def build_index(history: History) -> Output:
    rows = history.rows(MSCOVAR)
    rows = rows[rows["scenario"] == 1]
    rows = rows.assign(unconverged=1.0 - rows["converged"], marked=1.0 * rows["mark"].notna())
    contributions, unconverged, marked = (
        rows.pivot(index="date", columns="bank", values=column)
        for column in ("delta_mscoes", "unconverged", "marked")
    )
    present = contributions.notna()
    caps = history[WEIGHTS].reindex_like(contributions).where(present)
    has_caps = row_sums(caps) > 0
    weights = caps.where(has_caps, present.astype(float), axis=0)
    total = row_sums(weights)
    unconverged_weight = row_sums(weights * unconverged) / total
    marked_weight = row_sums(weights * marked) / total
    index = {
        "date": contributions.index,
        "bsri": row_sums(weights * contributions) / total,
        "n_banks": (weights > 0).sum(axis=1),
        "weighting": np.where(has_caps, "market_cap", "equal"),
        "unconverged_weight": unconverged_weight,
        "converged": unconverged_weight < 0.5,
        "marked_weight": marked_weight,
        "mark": [_NO_REGIMES if weight >= 0.5 else None for weight in marked_weight],
    }
    return Output(rows={BSRI: index})


def correlate(history: History) -> Output:
    states = history.states_by_bank(FIT_STAGE)
    contributions = pd.DataFrame(
        {bank: pd.Series(state["contribution"], state["weeks"]) for bank, state in states.items()}
    )
    correlation = contributions.corr(min_periods=_FEWEST_SHARED_WEEKS).to_numpy()
    present = contributions.notna().to_numpy(float)
    converged = np.array([state["converged"] for state in states.values()])
    first, second = np.nonzero(kept_pairs(history, correlation))
    pairs = {
        "bank": contributions.columns[first],
        "other": contributions.columns[second],
        "correlation": correlation[first, second].clip(-1, 1),
        "n_weeks": (present.T @ present)[first, second].astype(int),
        "converged": converged[first] & converged[second],
    }
    return Output(rows={CORRELATIONS: pairs})


INDEX_STAGE = Stage(
    "mscovar_index",
    "The weekly Banking Systemic Risk Index.",
    "window",
    "window",
    build_index,
    reads=(WEIGHTS,),
    after=(MEASURE_STAGE,),
    takes=(MSCOVAR,),
    tables=(BSRI,),
    version=2,
)
CORRELATION_STAGE = Stage(
    "mscovar_correlation",
    "The correlation matrix of banks' contributions to systemic risk.",
    "window",
    "past",
    correlate,
    reads=(PAIR_LIMIT,),
    after=(FIT_STAGE,),
    tables=(CORRELATIONS,),
)
