"""A panel VAR with known coefficients, and pydynpd's estimate of one."""

from contextlib import redirect_stdout
from io import StringIO
from unittest import mock

import numpy as np
import pandas as pd
from pydynpd.regression import abond


def simulate_panel(coef, impact, n_units, n_periods, rng, effect_size=1.0, common=()):
    """Unit x period x variable, with fixed effects. All units share the `common` shocks."""
    lags, size, _ = coef.shape
    burn_in = 100
    shocks = rng.standard_normal((n_units, burn_in + n_periods, size))
    effects = effect_size * rng.standard_normal((n_units, 1, size))
    shocks[:, :, list(common)], effects[:, :, list(common)] = shocks[:1, :, list(common)], 0
    values = shocks @ impact.T + effects
    for period in range(lags, values.shape[1]):
        for lag in range(lags):
            values[:, period] += values[:, period - lag - 1] @ coef[lag].T
    return values[:, burn_in:]


def as_frame(panel):
    units, periods, size = panel.shape
    index = pd.MultiIndex.from_product([range(units), range(periods)], names=["unit", "period"])
    return pd.DataFrame(panel.reshape(-1, size), index, [f"y{i}" for i in range(size)])


class _OneStep(abond):
    """The estimate alone, without the second step, specification tests and printing.

    pydynpd 0.2.2 always runs those, and its Hansen test raises under numpy 2.4.
    """

    def regular_process(self, model):
        xz, zy = self.calculate_basic(model)
        self.GMM(model, xz, xz.T, zy, zy.T, 1)

    def form_results(self, model):
        self.models.append(model)


def pydynpd_coefficients(frame, lags):
    """Lag x equation x variable, by one-step GMM with collapsed lagged levels as instruments."""
    names = list(frame.columns)
    # pydynpd dates each forward deviation one period late, so its lag 2 is our lag 1.
    instruments = f"gmm({' '.join(names)}, 2:{lags + 1})"
    coef = np.empty((lags, len(names), len(names)))
    for equation, name in enumerate(names):
        order = [equation, *(i for i in range(len(names)) if i != equation)]
        regressors = " ".join(f"L(1:{lags}).{names[i]}" for i in order)
        command = f"{name} {regressors} | {instruments} | onestep nolevel fod collapse"
        # numpy 2.4 removed this older name of `isin`.
        with mock.patch.object(np, "in1d", np.isin, create=True), redirect_stdout(StringIO()):
            (model,) = _OneStep(command, frame.reset_index(), list(frame.index.names)).models
        coef[:, equation, order] = model.step_results[0].beta.reshape(len(names), lags).T
    return coef
