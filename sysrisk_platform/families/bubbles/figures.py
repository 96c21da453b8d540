"""The family's figures in the report."""

from sysrisk_platform.declarations import PLOTTED, Field, Figure, Section

_SHARES = Figure(
    "bubble_share",
    "history",
    "Market value in a boom or a burst",
    "The share of the banks' market value whose price is rising, or falling, faster and faster. "
    "Chance alone flags about 5% in all, unless set otherwise.",
    "% of market value",
    """
    SELECT date AS x, boom_share, burst_share FROM bubble_share
    WHERE share IS NOT NULL ORDER BY date""",
    (Field("boom_share", "Boom", "percent"), Field("burst_share", "Burst", "percent")),
    lacking="It needs market caps.",
)

_LATEST = Figure(
    "bubbles_latest",
    "table",
    "The most explosive prices",
    "The ten banks nearest to their critical value, or furthest above it. A boom is a rise that "
    "feeds on itself, and a burst such a fall; neither says what the shares are worth.",
    "",
    """
    SELECT * REPLACE (date AS as_of), exp(price_change) - 1 AS growth FROM bubbles_latest
    WHERE mark IS NULL ORDER BY bsadf - critical_value DESC, bank LIMIT 10""",
    (
        Field("bank", "Bank", "bank"),
        Field("phase", "Phase", "text"),
        Field("p_value", "p", "p_value"),
        Field("span", "Over weeks", "integer"),
        Field("growth", "Price change", "percent"),
    ),
)

_TEST = Figure(
    "bubble_test",
    "history",
    "Is the share price explosive?",
    "It is flagged while the statistic lies above its critical value, which rises when volatility "
    "does. Crashes are explosive too.",
    "t statistic",
    f"""
    SELECT bank, date AS x, bsadf, critical_value FROM bubbles
    WHERE {PLOTTED} ORDER BY bank, date""",
    (Field("bsadf", "Backward sup-ADF"), Field("critical_value", "Critical value")),
)

SECTIONS = (Section("system", "Bubbles", (_SHARES, _LATEST)), Section("bank", "Bubbles", (_TEST,)))
