"""The [srisk_bayes] section."""

from typing import Literal

from pydantic import Field

from sysrisk_platform.settings.section import Section


class BayesSettings(Section):
    """Posterior and simulated SRISK. The crisis and the capital ratio are set in [srisk]."""

    section = "srisk_bayes"

    model: Literal["gjr", "gtarch", "gtarch0", "garch", "best"] = Field(
        "gjr", description="Volatility model behind SRISK; `best` is each series' own by MBIC."
    )
    draws: int = Field(
        512, ge=100, le=2048, description="Posterior draws behind each daily distribution."
    )
    intervals: Literal["robust", "gaussian"] = Field(
        "robust",
        description="`robust` widens the posteriors for fat tails; `gaussian` gives the paper's, "
        "which are too narrow.",
    )
    paths: int = Field(100_000, ge=1000, le=10_000_000, description="Paths in each simulation.")
    horizon: int = Field(
        22, ge=1, le=1260, description="Trading days in a simulated path; 126 is six months."
    )
    simulated_fall: float = Field(
        0.1,
        gt=0,
        lt=1,
        description="The market's fall over a path that counts as a crash; 0.4 goes with 126 days.",
    )
    min_crash_paths: int = Field(
        100, ge=2, description="Fewest crash paths from which a simulated LRMES is given."
    )


SIMULATION_KEYS = ("paths", "horizon", "simulated_fall", "min_crash_paths")
