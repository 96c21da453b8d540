"""The European Central Bank's euro reference rates, from the archive of their whole history."""

from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.inputs.files import ReadOptions, read_bytes
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.sources import SourceSettings
from sysrisk_platform.workspace import Workspace

from .download import Download, Downloader, PassingError


def fetch(workspace: Workspace) -> Download:
    sources = workspace.settings[SourceSettings]
    ecb = sources.ecb
    assert ecb
    with Downloader(sources) as downloader:
        reading = downloader.get("the rates", ecb.url, _rates, remedy="Check `sources.ecb.url`.")
    rows = reading.tables["fx_quotes"]
    wanted = {code.upper() for code in ecb.currencies} - {"EUR"}
    missing = [f"the ECB has no rate for {code}" for code in sorted(wanted - {*rows["quote"]})]
    if wanted:
        rows = rows[rows["quote"].isin({*wanted, workspace.settings.general.currency})]
    if rows.empty:
        raise SysriskError(f"{missing[0]}; check `sources.ecb.currencies`")
    note = f"{rows['quote'].nunique()} currencies, each in units for one euro"
    return Download("ecb", {"fx_quotes": rows}, [note], missing=missing)


def _rates(body: bytes) -> Reading:
    try:
        return read_bytes(body, "eurofxref-hist.zip", Settings(), ReadOptions(kind="fx"))
    except InputError as error:
        raise PassingError(str(error).rstrip(".")) from None
