"""Plain versions of BEKK and Merton, and the real samples that tests and benchmarks share."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tests import real_data


def three_banks():
    """The sheet's last 1,460 percent returns to 2012, demeaned."""
    returns = real_data.us_returns(trading_days_only=False)
    sample = returns.loc[:"2012-12-31", ["JPM", "BAC", "C"]].iloc[-1460:] * 100
    return sample - sample.mean()


def credit_indices():
    """The real CDX and iTraxx as rows of `cds_spreads`."""
    folder = real_data.DATA / "credit_indices"
    cdx = pd.read_csv(folder / "cdx_ig.csv", index_col=0).iloc[:, 0]
    cdx.index = pd.to_datetime(cdx.index, format="%d-%m-%Y")
    itraxx = pd.read_excel(folder / "itraxx_main_5y.xlsx", engine="calamine", index_col=0)
    spreads = pd.concat({"CDX": cdx, "ITRAXX": itraxx["PX_LAST"]}, names=["ticker", "date"])
    return spreads.dropna().reset_index(name="spread_bp")


def us_bank_days(memory=0.94):
    """Merton's four inputs on every bank-day, with an exponentially weighted volatility."""
    returns = real_data.us_returns().drop(columns="SP500")
    volatility = np.sqrt(252 * (returns**2).ewm(alpha=1 - memory).mean()).where(returns.notna())
    tables = real_data.us_tables()
    debt = tables["balance_sheets"].pivot(
        index="period_end", columns="ticker", values="liabilities"
    )
    rate = real_data.us_sheet("CDS")["RF"]
    columns = {
        "equity": real_data.us_sheet("Capitalizations"),
        "equity_vol": volatility,
        "liabilities": debt.reindex(returns.index, method="ffill"),
        "rate": pd.DataFrame(dict.fromkeys(returns, rate)),
    }
    rows = pd.DataFrame({name: v.reindex_like(returns).stack() for name, v in columns.items()})
    return rows.dropna().query("equity > 0 and equity_vol > 0")


def merton_errors(assets, asset_vol, equity, equity_vol, liabilities, rate, horizon=1.0):
    """The relative errors in the call price and in the volatility of equity."""
    spread = asset_vol * np.sqrt(horizon)
    d1 = (np.log(assets / liabilities) + rate * horizon) / spread + spread / 2
    call = assets * ndtr(d1) - liabilities * np.exp(-rate * horizon) * ndtr(d1 - spread)
    return call / equity - 1, assets * ndtr(d1) * asset_vol / (equity * equity_vol) - 1


def plain_filter(params, residuals, start):
    """Each row's covariance, then the forecast after the last."""
    path = [start]
    for u in residuals:
        news = params.A.T @ u
        path.append(params.K @ params.K.T + np.outer(news, news) + params.B.T @ path[-1] @ params.B)
    return np.array(path)


def plain_paths(params, start, days, paths, rng):
    """Day x path x series values of the VAR, and their covariances."""
    h, y = np.tile(start, (paths, 1, 1)), np.zeros((paths, len(start)))
    values, covariances = [], []
    for _ in range(days):
        u = (np.linalg.cholesky(h) @ rng.standard_normal((*y.shape, 1)))[..., 0]
        y = params.intercept + y @ params.lag.T + u
        values.append(y)
        covariances.append(h)
        news = u @ params.A
        h = params.K @ params.K.T + news[:, :, None] * news[:, None, :] + params.B.T @ h @ params.B
    return np.array(values), np.array(covariances)
