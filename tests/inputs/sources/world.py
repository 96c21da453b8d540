"""Simulated replies for everything that the us-banks preset asks for, up to yesterday."""

import numpy as np
import pandas as pd
import tomlkit

from sysrisk_platform.calendar import trading_days
from sysrisk_platform.inputs.sources.presets import PRESETS
from sysrisk_platform.settings.sources import FredSettings
from tests.inputs.sources.services import NEW_YORK, company_facts, fred_csv, yahoo_history

BANKS = {ticker: key for ticker, key, _ in PRESETS["us-banks"].companies}


class World:
    """All banks have beta 1.2 and a market cap near 50,000; each has less debt than the last."""

    def __init__(self, length):
        today = pd.Timestamp.now(NEW_YORK).tz_localize(None).normalize()
        sessions = trading_days("XNYS", today.year - length // 250 - 1, today.year)
        self.days = sessions[sessions < today][-length:]
        self.rng = np.random.default_rng(0)
        market = self.rng.normal(0, 0.01, length)
        moves = {t: 1.2 * market + self.rng.normal(0, 0.01, length) for t in BANKS}
        levels = pd.DataFrame({"^GSPC": market, **moves}, self.days).cumsum()
        self.traded = 50 * np.exp(levels - levels.iloc[-1])
        self.liabilities = {t: 3_000_000 - 150_000 * i for i, t in enumerate(BANKS)}

    def histories(self, without_last=0, **events):
        traded = self.traded[: len(self.days) - without_last]
        return {symbol: yahoo_history(traded[symbol], **events) for symbol in traded}

    def replies(self):
        ends = pd.date_range(self.days[0], self.days[-1] - pd.Timedelta(days=35), freq="QE")
        facts = {
            f"CIK{key:010}.json": company_facts(key, ends, self.liabilities[ticker])
            for ticker, key in BANKS.items()
        }
        codes = {
            c.strip() for formula in FredSettings().series.values() for c in formula.split("-")
        }
        for code in sorted(codes):
            values = pd.Series(self.rng.normal(4, 0.1, len(self.days)).round(2), self.days)
            facts[code] = fred_csv(code, values)
        return facts


def point_at(workspace, server):
    """Change every address in a preset's sysrisk.toml to the server's."""
    settings = tomlkit.parse(workspace.settings_file.read_text()).unwrap()
    sources = settings["sources"]
    sources["sample_url"] = sources["yahoo"]["url"] = sources["edgar"]["url"] = server.url
    sources["fred"].update(csv_url=server.url, api_url=server.url)
    sources["yahoo"]["max_age_days"] = 10  # Holding back a day must pass on any day of the year.
    workspace.settings_file.write_text(tomlkit.dumps(settings))
