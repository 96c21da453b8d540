import numpy as np

from tests.study import AUTUMN, Check, noise
from tests.weekly_data import price_tables, quarters


def _on_noise(study):
    returns = noise(np.random.default_rng(0), 2400, study.size(10, 30))
    return study.on(
        price_tables(returns), "tail", quarters(study.size("2018-01", "2013-01"), "2018-10")
    )


def placebo(study):
    excess = "SELECT avg(rsi_share) - avg(rsi_share_floor) FROM risk_stability"
    yield Check(
        "unrelated banks' RSI share less its floor", _on_noise(study).value(excess), -0.03, 0.03
    )


def coverage(study):
    us = study.us("tail", quarters("2012-01", "2012-10"))
    beyond = us.value("""
        SELECT avg((-later.log_return > extreme_value_at_risk)::INT)
        FROM tail_index AS made JOIN returns AS later
            ON ticker = bank AND later.date > made.date AND later.date <= made.date + 7
        WHERE basis = 'equity' AND mark IS NULL""")
    claimed = us.value("SELECT max(extreme_probability) FROM tail_index")
    yield Check(f"next week's days beyond the extreme VaR of {claimed:g}", beyond, 0, 2 * claimed)


def crisis(study):
    us = study.us("tail", ["2006-10-01", *AUTUMN])
    mean = us.series("SELECT date, avg(rsi_share) FROM tail_headline GROUP BY date")
    yield Check(
        "mean RSI share, 2008-12-26 over 2006-12-29", mean["2008-12-26"] / mean["2006-12-29"], 1.1
    )
    yield us.leap("rsi_share", 3)
    stable = us.frame("SELECT stable FROM tail_var_models")["stable"]
    yield Check(f"stable panel VARs, of {len(stable)}", stable.mean(), 0.9, 1)
