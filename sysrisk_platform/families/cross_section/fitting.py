"""A bank's tail before the window: that of SRISK's residuals, CAViaR, and VAR for VaR."""

import numpy as np

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import PAIRED_MARKET, PAIRED_RETURNS, RETURNS
from sysrisk_platform.models.caviar import fit_caviar, fit_var_for_var
from sysrisk_platform.models.numerics import DataError

from ..srisk import stages as srisk
from ..srisk.ingredients import margin
from .settings import TAIL, CrossSectionSettings
from .tables import RESPONSES, VAR_FOR_VAR

_RESPONSE_DAYS = np.array([1, 2, 3, 5, 10, 15, 20, 30, 40, 60])
_UNSETTLED = "the search had not settled after its last step; raise `starts`"


def fit_bank(history: History) -> Output:
    returns, garch = history.sample(history[RETURNS], "returns"), history.state(srisk.FIT_STAGE)
    shocks = margin(returns, returns.index, garch["params"], garch["backcast"]).residuals().ravel()
    tail_mean = shocks[shocks <= np.quantile(shocks, TAIL)].mean()
    output = Output(state={"mean": garch["params"][0], "tail_mean": tail_mean})
    output.fits.append(Fit("es", n_obs=len(returns), estimates={"tail_mean": tail_mean}))
    for model, add in (("caviar", _add_caviar), ("var_for_var", _add_pair)):
        try:
            add(history, output)
        except DataError as error:
            output.fits.append(Fit(model, "skipped", str(error)))
    return output


def _add_caviar(history: History, output: Output) -> None:
    returns = history[RETURNS].to_numpy()
    fit = fit_caviar(returns, TAIL, nonnegative=history.settings(CrossSectionSettings).nonnegative)
    output.fits.append(
        Fit("caviar", n_obs=len(returns), estimates=fit.params, std_errors=fit.std_errors)
    )
    output.state |= {"caviar": [*fit.params.values()], "first_caviar": fit.forecast}


def _add_pair(history: History, output: Output) -> None:
    bank, market = history[PAIRED_RETURNS].align(history[PAIRED_MARKET], join="inner")
    starts = history.settings(CrossSectionSettings).starts
    fit = fit_var_for_var(bank.to_numpy(), market.to_numpy(), TAIL, starts=starts)
    output.fits.append(
        Fit(
            "var_for_var",
            "ok" if fit.converged else "unconverged",
            None if fit.converged else _UNSETTLED,
            n_obs=len(bank),
            estimates=fit.params,
            std_errors=fit.std_errors,
        )
    )
    names = ("wald", "wald_p_value", "p_value", "converged")
    output.rows[VAR_FOR_VAR] = {name: getattr(fit, name) for name in names}
    rises, errors = (part[_RESPONSE_DAYS - 1] for part in fit.impulse_responses(60))
    output.rows[RESPONSES] = [
        {
            "shock": shock,
            "day": _RESPONSE_DAYS,
            "market_response": rises[:, which, 0],
            "market_response_se": errors[:, which, 0],
            "bank_response": rises[:, which, 1],
            "bank_response_se": errors[:, which, 1],
            "converged": fit.converged,
        }
        for which, shock in enumerate(("market", "bank"))
    ]


FIT_STAGE = Stage(
    "cross_section_fit",
    "The bank's mean tail shock, its CAViaR, and its VAR for VaR with the market.",
    "bank",
    "past",
    fit_bank,
    reads=(RETURNS, PAIRED_RETURNS, PAIRED_MARKET),
    after=(srisk.FIT_STAGE,),
    tables=(VAR_FOR_VAR, RESPONSES),
    settings=(CrossSectionSettings,),
    ignores=("days",),
)
