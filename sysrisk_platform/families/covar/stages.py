"""Three quantile regressions before the window, and their forecasts through it."""

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.models.quantiles import MODELS, CovarForecast, fit_regressions, forecast_covar

from .settings import CovarSettings
from .signals import CLOSING, SAMPLE_SIGNALS
from .tables import COVAR
from .weeks import as_periods, first_marks, fit_sample, weeks_to_measure


def fit_bank(history: History) -> Output:
    sample = fit_sample(history)
    output = Output(state=sample.state)
    fits = fit_regressions(sample.regressions)
    for model, names, fit in zip(MODELS, sample.names, fits, strict=True):
        output.state[model] = fit.coef
        output.fits.append(
            Fit(
                model,
                reason=sample.reduction,
                n_obs=len(sample.weeks),
                loglik=fit.loglik,
                estimates=dict(zip(names, fit.coef, strict=True)),
                std_errors=dict(zip(names, fit.std_errors, strict=True)),
            )
        )
    return output


def measure(history: History) -> Output:
    state = history.state(FIT_STAGE)
    values, gaps = weeks_to_measure(history, state, MEASURE_STAGE.name)
    periods = as_periods(values)
    forecast = forecast_covar(periods, *(state[model] for model in MODELS))
    rows = {
        "date": values.index,
        **vars(forecast),
        "mark": contradictions(forecast),
        "bank_return": periods.bank,
        "system_return": periods.system,
        "quantile": history.settings(CovarSettings).quantile,
    }
    return Output(gaps, {COVAR: rows})


def contradictions(forecast: CovarForecast) -> list[str | None]:
    """Straight lines, fitted apart and followed far from their sample, can say the impossible."""
    return first_marks(
        {
            "the VaR is a gain: the regression is extrapolated too far": forecast.value_at_risk < 0,
            "the VaR crosses the median": forecast.value_at_risk < forecast.median_loss,
            "CoVaR is a gain: the regression is extrapolated too far": forecast.covar < 0,
            "the system's slope on the bank is negative": forecast.delta_covar < 0,
        }
    )


FIT_STAGE = Stage(
    "covar_fit",
    "Quantile regressions of the bank in its tail and at its median, and of the system given it.",
    "bank",
    "past",
    fit_bank,
    reads=SAMPLE_SIGNALS,
    settings=(CovarSettings,),
)
MEASURE_STAGE = Stage(
    "covar_measure",
    "Weekly VaR, CoVaR and delta-CoVaR under the window's frozen coefficients.",
    "bank",
    "window",
    measure,
    reads=(*SAMPLE_SIGNALS, CLOSING),
    after=(FIT_STAGE,),
    tables=(COVAR,),
    settings=(CovarSettings,),
    version=2,
)
