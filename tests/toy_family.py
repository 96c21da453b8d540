"""The smallest family with each kind of stage: a fit, a measure and a system-wide total."""

import pydantic

from sysrisk_platform import declarations
from sysrisk_platform.declarations import (
    BANK,
    DATE,
    Field,
    Figure,
    Forecast,
    Headline,
    Table,
    integer,
    number,
    with_next_day,
)
from sysrisk_platform.engine.family import Family, Fit, Output, Stage
from sysrisk_platform.engine.signals import RETURNS
from sysrisk_platform.settings.section import Section


class ShockSettings(Section):
    section = "shock"

    threshold: float = pydantic.Field(2.0, gt=0, description="Deviations that make a loss a shock.")


SHOCKS = Table(
    "shocks",
    "Each day's loss in standard deviations.",
    ("date", "bank"),
    DATE,
    BANK,
    number("shock", "standard deviations", "Loss over its usual size."),
)
SHOCK_COUNTS = Table(
    "shock_counts",
    "How many banks had a shock.",
    ("date",),
    DATE,
    integer("n_shocked", "Banks beyond the threshold."),
)


def fit(history):
    returns = history.sample(history[RETURNS], "returns")
    deviation = returns.std()
    return Output(
        fits=[Fit("deviation", n_obs=len(returns), estimates={"sd": deviation})],
        state={"sd": deviation},
    )


def measure(history):
    returns = history.in_window(history[RETURNS])
    shock = -returns / history.state(FIT)["sd"]
    return Output(rows={SHOCKS: {"date": returns.index, "shock": shock}})


def count(history):
    rows = history.rows(SHOCKS)
    shocked = (
        (rows["shock"] > history.settings(ShockSettings).threshold).groupby(rows["date"]).sum()
    )
    return Output(rows={SHOCK_COUNTS: {"date": shocked.index, "n_shocked": shocked}})


FIT = Stage("shock_fit", "The usual size of a return.", "bank", "past", fit, reads=(RETURNS,))
MEASURE = Stage(
    "shock_measure",
    "Daily shocks.",
    "bank",
    "window",
    measure,
    reads=(RETURNS,),
    after=(FIT,),
    tables=(SHOCKS,),
)
COUNT = Stage(
    "shock_system",
    "Shocks across the system.",
    "window",
    "window",
    count,
    after=(MEASURE,),
    takes=(SHOCKS,),
    tables=(SHOCK_COUNTS,),
    settings=(ShockSettings,),
)
HEADLINE = Headline(
    "shock",
    "Shock",
    "sd",
    "Today's loss.",
    "SELECT date, bank, shock AS value, true AS converged FROM shocks",
)
REPEATED = Forecast(
    "repeated_shock",
    "A loss of today's size",
    "SELECT date, bank, true AS converged, 0.5 AS expected_rate, loss > shock AS exceeded "
    f"FROM {with_next_day('shocks')}",
)
COUNTS = Figure(
    "shock_counts",
    "history",
    "Banks in shock",
    "How many banks lost far more than usual.",
    "banks",
    "SELECT date AS x, n_shocked FROM shock_counts ORDER BY date",
    (Field("n_shocked", "Banks", "integer"),),
)
FAMILY = Family(
    "shock",
    "Standardized losses.",
    ShockSettings,
    (FIT, MEASURE, COUNT),
    (HEADLINE,),
    forecasts=(REPEATED,),
    sections=(declarations.Section("system", "Shocks", (COUNTS,)),),
)
