"""What a bank's view shows of every family: its headlines' histories, and its fits."""

from sysrisk_platform.declarations import PLOTTED, Field, Figure, Headline, Section, literal

from .formats import format_and_unit

_SOUND = "(converged AND mark IS NULL)"

_RANKS = Figure(
    "consensus_history",
    "history",
    "Its consensus scores",
    "The families' percentile ranks averaged, at month ends; 100% would be the riskiest by all.",
    "percentile",
    """
    SELECT bank, upper(question[1]) || question[2:] AS series, date AS x, score
    FROM consensus ORDER BY bank, question, date""",
    (Field("score", "Score", "percent"),),
    wide=True,
    lacking="No family has a sound figure for this bank.",
)
CONSENSUS = Section("bank", "", (_RANKS,))


def history_of(headline: Headline) -> Figure:
    value_format, unit = format_and_unit(headline.unit)
    whole = f"FROM headlines WHERE measure = {literal(headline.name)}"
    monthly = f"SELECT count(DISTINCT date) = count(DISTINCT last_day(date)) {whole}"
    rows = f"{whole} AND ({PLOTTED} OR ({monthly}))"
    return Figure(
        f"history_{headline.name}",
        "history",
        headline.label,
        headline.meaning,
        unit,
        f"SELECT bank, date AS x, value, {_SOUND} AS converged {rows} ORDER BY bank, date",
        (Field("value", "This bank", value_format),),
        backdrop=f"""
        SELECT date AS x, median(value) AS median,
            quantile_cont(value, 0.25) AS low, quantile_cont(value, 0.75) AS high
        {rows} AND {_SOUND} GROUP BY date ORDER BY date""",
        headline=headline.name,
    )


_FITS = (
    Figure(
        "current_fits",
        "table",
        "Fits of its last window",
        "The models behind the latest figures. A Bayesian fit needs an R-hat near 1 and some "
        "hundreds of effective draws.",
        "",
        """
        SELECT *, window_start AS as_of FROM fits
        QUALIFY window_start = coalesce(
            max(window_start) FILTER (status <> 'skipped') OVER (PARTITION BY bank),
            max(window_start) OVER (PARTITION BY bank)
        ) ORDER BY bank, status = 'ok', family, model""",
        (
            Field("family", "Family", "text"),
            Field("model", "Model", "text"),
            Field("status", "Status", "status"),
            Field("n_obs", "Observations", "integer"),
            Field("r_hat", "R-hat"),
            Field("ess", "Effective draws", "integer"),
            Field("reason", "Reason", "text"),
        ),
        wide=True,
    ),
    Figure(
        "all_fits",
        "table",
        "Fits of all windows",
        "Early windows are skipped for want of history; that is no fault.",
        "fits",
        """
        SELECT bank, family, count_if(status = 'ok')::INTEGER AS ok,
            count_if(status = 'unconverged')::INTEGER AS unconverged,
            count_if(status = 'skipped')::INTEGER AS skipped,
            count_if(status = 'failed')::INTEGER AS failed
        FROM fits GROUP BY bank, family ORDER BY bank, family""",
        (
            Field("family", "Family", "text"),
            *(Field(s, s.title(), "integer") for s in ("ok", "unconverged", "skipped", "failed")),
        ),
        wide=True,
    ),
)


FITS = Section("bank", "The fits' health", _FITS)
