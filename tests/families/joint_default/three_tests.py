import numpy as np

from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.models.joint_default import distress_insurance_premium, fit_cimdo
from tests.study import AUTUMN, CALM, Check, noise
from tests.weekly_data import quarters


def placebo(study):
    """The simulated system's spreads and debts, with share prices that are unrelated."""
    tables = simulate_system(5)
    prices = tables["prices"].pivot(index="date", columns="ticker", values="price")
    prices[:] = 50 * np.exp(noise(np.random.default_rng(0), *prices.shape).cumsum(axis=0))
    tables["prices"] = prices.stack().reset_index(name="price")
    results = study.on(tables, "joint_default", quarters("2022-01", "2024-04")[:: study.size(3, 1)])
    for name, margin in (("bsi", 0.02), ("dip", 0.05), ("jpod", 0.5)):
        ratio = results.value(f"SELECT median({name} / {name}_floor) FROM joint_default")
        yield Check(f"unrelated banks: median {name} over its floor", ratio, 1 - margin, 1 + margin)


def coverage(study):
    """Two simulation errors, against a far longer simulation."""
    pods, seeds = np.geomspace(0.002, 0.02, 6), range(1, study.size(41, 401))
    truth = distress_insurance_premium(pods, 0.6, draws=1_000_000).premium
    fits = [distress_insurance_premium(pods, 0.6, draws=5000, seed=seed) for seed in seeds]
    held = np.mean([abs(fit.premium - truth) < 2 * fit.std_error for fit in fits])
    yield Check("premiums within two errors", held, 0.87, 1)
    truth = fit_cimdo(pods, 0.6, 2 * pods, points=2**17).jpod
    fits = [fit_cimdo(pods, 0.6, 2 * pods, points=2048, seed=seed) for seed in seeds]
    held = np.mean([abs(fit.jpod - truth) < 2 * fit.std_errors["jpod"] for fit in fits])
    # Eight replicates give Student's 91%.
    yield Check("JPoDs within two errors", held, 0.8, 1)
    if study.full:
        yield study.us("joint_default", None).exceeded("cca_var")


def crisis(study):
    us = study.us("joint_default", [*CALM, *AUTUMN])
    # The panel's spread for FMCC never exceeds 175 basis points.
    yield us.failing_first("cds_pod", 3)
    yield us.peak("the premium", "SELECT date, dip FROM joint_default")
    yield us.leap("dip_contribution")
    rows = us.frame("FROM joint_default").set_index("date").sort_index()
    for name in ("dip", "jpod"):
        yield Check(
            f"{name}, 2008-09-12 over 2006-12-29",
            rows[name]["2008-09-12"] / rows[name]["2006-12-29"],
            20,
        )
        yield Check(
            "  its largest simulation error", (rows[f"{name}_se"] / rows[name]).max(), 0, 0.2
        )
    if study.full:
        for name in ("bsi", "jpod", "cca_var"):
            yield us.peak(name, f"SELECT date, {name} FROM joint_default", bounded=False)
        yield Check("highest cca_es, billions", rows["cca_es"].max() / 1000)
