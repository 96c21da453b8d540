"""Every query in the report's pages of the manual runs, and finds something."""

import re

import pytest

from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.operations.query import connect_read_only
from tests.real_data import ROOT


def queries(page):
    text = (ROOT / "docs" / page).read_text()
    return re.findall(r"^#+ ([^\n]+)\n(?:(?!^#).)*?```sql\n(.*?)```", text, re.M | re.S)


QUERIES = [*queries("queries.md"), *queries("evidence.md")]


@pytest.fixture(scope="module")
def database(full):
    publish(full)
    with connect_read_only(full) as connection:
        yield connection


def test_no_query_escapes():
    assert len(queries("queries.md")) >= 12
    pages = (ROOT / "docs" / page for page in ("queries.md", "evidence.md"))
    assert len(QUERIES) == sum(page.read_text().count("```sql") for page in pages)


@pytest.mark.parametrize(("title", "sql"), QUERIES, ids=[title for title, _ in QUERIES])
def test_query(database, title, sql):
    rows = database.execute(sql).df()
    assert len(rows) and rows.notna().any().all()
