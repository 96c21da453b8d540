import io
from datetime import date, timedelta
from zipfile import ZipFile

import pytest

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.families import family_sections
from sysrisk_platform.inputs.source_checks import check_source
from sysrisk_platform.inputs.sources import configured_sources, fetch_source
from sysrisk_platform.inputs.tables import FX_QUOTES
from sysrisk_platform.workspace import Workspace
from tests.commands import sysrisk
from tests.inputs.sources.fetching import fetched


def archive(last_day, krona=11.2):
    days = [last_day - timedelta(days=back) for back in range(3)]
    lines = ["Date,USD,JPY,CYP,SEK,", *(f"{day},1.08,163.1,N/A,{krona}," for day in days)]
    content = io.BytesIO()
    with ZipFile(content, "w") as packed:
        packed.writestr("eurofxref-hist.csv", "\n".join(lines) + "\n")
    return content.getvalue()


def test_the_chosen_rates_and_the_workspaces_are_stored_per_euro(configured, server):
    server.replies["rates"] = archive(date(2024, 3, 6))
    workspace = configured(ecb={"currencies": ["SEK", "XXX"]})
    download, _ = fetched(workspace, "ecb")
    rows = workspace.store.read(FX_QUOTES).drop(columns="date").drop_duplicates()
    assert rows.to_numpy().tolist() == [["EUR", "SEK", 11.2], ["EUR", "USD", 1.08]]
    assert download.missing == ["the ECB has no rate for XXX"]


def test_an_archive_that_is_cut_short_is_tried_again_and_then_an_error(configured, server):
    server.replies["rates"] = archive(date(2024, 3, 6))[:-30]
    with pytest.raises(SysriskError, match="tried 4 times"):
        fetch_source("ecb", configured(ecb={}))


def test_a_check_says_what_differs_and_stores_nothing(configured, server):
    server.replies["rates"] = archive(date.today())
    workspace = configured(ecb={})
    assert "ecb: as expected" in sysrisk(workspace, "fetch", "--check").stdout
    assert not workspace.store.files.manifest()
    fetched(workspace, "ecb")
    server.replies["rates"] = archive(date.today(), 8.0)
    assert "SEK is typically 0.714 times" in check_source("ecb", workspace)[1][0]
    server.replies["rates"] = archive(date(2024, 3, 6))
    assert "end on 2024-03-06" in sysrisk(workspace, "fetch", "--check", status=1).stdout


@pytest.mark.parametrize(("name", "currency"), [("european-banks", "EUR"), ("global-banks", "USD")])
def test_a_preset_abroad_has_rates_and_says_what_it_lacks(tmp_path, name, currency):
    assert "No free source" in sysrisk(tmp_path, "init", "--preset", name).stdout
    settings = Workspace(tmp_path, family_sections()).settings
    assert {"ecb", "yahoo"} <= set(configured_sources(settings))
    assert (settings.general.currency, settings.general.capital_ratios) == (
        currency,
        {"Europe": 0.055},
    )
