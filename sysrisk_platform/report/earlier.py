"""What earlier publications said: for the change since the last one, and to show one again."""

from datetime import date, datetime, timedelta

from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import Catalog, InputError, labelled, literal
from sysrisk_platform.engine.family import SYSTEM
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.families import all_families
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace

_WEEK = timedelta(days=7)
# As far as the figures of a monthly measure can lie apart.
_OLDEST_DAYS = 35

_PUBLICATIONS = """(
    SELECT published_at, max(max(date)) OVER (ORDER BY published_at) AS known
    FROM published_headlines GROUP BY published_at
)"""
# The last publication that did not yet know of the latest day.
_PREVIOUS = f"SELECT max(published_at), max(known) FROM {_PUBLICATIONS} WHERE known < $day"


def find_publication(
    workspace: Workspace, catalog: Catalog, day: date | None, moment: datetime | None
) -> datetime:
    """The one in force at `moment`, else the first that reached `day`, else the latest."""
    with connect_to_store(workspace.store, catalog) as database:
        made = database.execute(f"FROM {_PUBLICATIONS} ORDER BY published_at").fetchall()
        sql = "SELECT max(date) FROM published_headlines WHERE date <= ?"
        ((last_day,),) = database.execute(sql, [day or date.max]).fetchall()
    if not made:
        raise InputError("no figure has been published yet; `sysrisk run` publishes them")
    if last_day is None:
        raise InputError(f"no publication has a figure for {day} or before")
    if moment is None:
        return next(at for at, known in made if known >= last_day) if day else made[-1][0]
    if earlier := [at for at, _ in made if at.replace(microsecond=0) <= moment]:
        return earlier[-1]
    raise InputError(f"the first publication was at {made[0][0]:%Y-%m-%d %H:%M:%S} UTC")


def _published(moment: datetime) -> str:
    owners = {m.name: f.name for f in all_families() for m in f.measures}
    signs = {h.name: "1" if h.higher_is_riskier else "-1" for _, h in all_headlines()}
    return f"""(
        SELECT date, bank, {labelled("measure", owners)} AS family, measure, value,
            value * try_cast({labelled("measure", signs)} AS INTEGER) AS riskiness,
            converged, mark, value AS unfloored
        FROM headlines_as_published(TIMESTAMP {literal(moment)}) WHERE value IS NOT NULL
    )"""


def show_as_published(database: DuckDBPyConnection, moment: datetime, day: date | None) -> None:
    rows = f"FROM {_published(moment)} WHERE date <= {literal(day or date.max)}"
    database.execute(
        f"CREATE OR REPLACE VIEW headlines AS {rows} AND bank <> '{SYSTEM}';"
        f"CREATE OR REPLACE VIEW gauges AS {rows} AND bank = '{SYSTEM}'"
    )


def load_earlier(database: DuckDBPyConnection, day: date, *, past: bool) -> tuple[date, bool]:
    """Make `headlines_before` and `gauges_before`. Returns their day, and whether they are a
    publication's; failing one, they are today's history of a week before."""
    moment, known = (
        (None, None) if past else database.execute(_PREVIOUS, {"day": day}).fetchall()[0]
    )
    since = known or day - _WEEK
    for name, subject in (("headlines", f"bank <> '{SYSTEM}'"), ("gauges", f"bank = '{SYSTEM}'")):
        database.execute(
            f"""
            CREATE TABLE {name}_before AS SELECT measure, bank, value
            FROM {_published(moment) if moment else name}
            WHERE {subject} AND date <= DATE '{since}' AND date >= DATE '{since}' - {_OLDEST_DAYS}
            QUALIFY date = max(date) OVER (PARTITION BY measure, bank) AND converged"""
        )
    return since, moment is not None
