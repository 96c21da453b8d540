"""One ranking from all families: equal weights, nothing fitted."""

from sysrisk_platform.declarations import BANK, DATE, View, integer, labelled, literal, number, text
from sysrisk_platform.engine.totals import GONE

from .headlines import HEADLINES, all_headlines

QUESTIONS = ("fragility", "importance")
CONSENSUS_LABELS = {f"consensus_{question}": f"Consensus: {question}" for question in QUESTIONS}

# A figure stands until its successor is this many days overdue; a month is the longest step.
_GRACE, _LONGEST_STEP = 7, 31
_LONGEST_LIFE = _GRACE + _LONGEST_STEP

_ASKED = {headline.name: headline.question for _, headline in all_headlines() if headline.question}
_ANSWERS = f"""
    SELECT {labelled("measure", {"": "", **_ASKED})} AS question, * FROM headlines
    WHERE measure IN ({", ".join(map(literal, ["", *_ASKED]))})"""


def by_family_on(days: str) -> str:
    """`consensus_families` on some `date`s only; `days` may use `answered`, which has them all."""
    return f"""(
    WITH answered AS (SELECT DISTINCT date FROM ({_ANSWERS})), days AS (FROM {days}),
    near AS (
        SELECT DISTINCT answered.date FROM answered JOIN days
        ON answered.date <= days.date AND answered.date >= days.date - {2 * _LONGEST_LIFE}
    ), spans AS (
        SELECT *, least(
            coalesce(lead(date) OVER own, DATE '9999-12-31'),
            date + {_GRACE} + coalesce(date - lag(date) OVER own, {_LONGEST_STEP})::INTEGER,
            date + {_LONGEST_LIFE}
        ) AS expiry
        FROM ({_ANSWERS}) SEMI JOIN near USING (date)
        WINDOW own AS (PARTITION BY measure, bank ORDER BY date)
    ), standing AS (
        SELECT days.date, bank, question, family, measure, riskiness, converged, mark,
            max(spans.date) OVER (PARTITION BY days.date, bank) AS last_heard
        FROM days JOIN spans ON days.date >= spans.date AND days.date < expiry
        QUALIFY days.date - last_heard <= {_GRACE}
    ), percentiles AS (
        SELECT date, bank, question, family, count(*) OVER (PARTITION BY date, measure) AS n,
            (rank() OVER ordered - 1 + count(*) OVER ordered) / 2 / n AS percentile
        FROM standing WHERE converged AND mark IS NULL AND NOT EXISTS (
            SELECT 1 FROM ({GONE}) AS gone WHERE gone.bank = standing.bank AND last_heard < date
            AND since <= date AND date < coalesce(back, DATE '9999-12-31')
        )
        WINDOW ordered AS (PARTITION BY date, measure ORDER BY riskiness)
    )
    SELECT date, bank, question, family, round(avg(percentile), 12) AS score,
        rank() OVER (
            PARTITION BY date, question, family ORDER BY round(avg(percentile), 12) DESC
        )::INTEGER AS rank
    FROM percentiles WHERE n > 1 GROUP BY date, bank, question, family
    )"""


def consensus_of(by_family: str) -> str:
    return f"""(
    SELECT date, bank, question, score, overall AS rank, least(overall, best) AS best_rank,
        greatest(overall, worst) AS worst_rank, n_families
    FROM (
        SELECT *, rank() OVER (PARTITION BY date, question ORDER BY score DESC)::INTEGER AS overall
        FROM (
            SELECT date, bank, question, round(avg(score), 12) AS score, min(rank) AS best,
                max(rank) AS worst, count(*)::INTEGER AS n_families
            FROM {by_family} GROUP BY date, bank, question
        )
    ))"""


_QUESTION = text(
    "question",
    "`fragility`: how likely or how hard the bank is hit. `importance`: how much the system "
    "suffers with it.",
    *QUESTIONS,
)
_RANK = integer("rank", "1 has the highest score.", 1)

BY_FAMILY = View(
    "consensus_families",
    "Each family's answer to each question, from the latest sound figures known on each date.",
    f"FROM {by_family_on('answered')}",
    DATE,
    BANK,
    _QUESTION,
    text("family", "The family."),
    number("score", "percentile", "Mean percentile rank of its measures; near 1 is the riskiest."),
    _RANK,
)

CONSENSUS = View(
    "consensus",
    "The families' percentile ranks averaged, without marked and unconverged figures.",
    f"FROM {consensus_of('consensus_families')}",
    DATE,
    BANK,
    _QUESTION,
    number("score", "percentile", "Mean of the families' scores; near 1 is the riskiest."),
    _RANK,
    integer("best_rank", "The lowest-numbered rank that any family, or `rank`, gives it.", 1),
    integer("worst_rank", "The highest-numbered one; a wide range is disagreement.", 1),
    integer("n_families", "Families in the mean.", 1),
)

EVIDENCE_VIEWS = (HEADLINES, BY_FAMILY, CONSENSUS)
