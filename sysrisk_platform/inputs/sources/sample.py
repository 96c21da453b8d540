"""The US panel, from a pinned commit of its author's repository."""

import hashlib

from sysrisk_platform.inputs.files import read_bytes
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.settings.sources import SourceSettings
from sysrisk_platform.workspace import Workspace

from .download import Download, Downloader, PassingError

_SHA256 = "0f622591839160ae5c5df7cb97137d8d8618b6cfd551dac1e5ff52d59f4038c2"
_CREDIT = (
    "The sample is Example_Large.xlsx from Tommaso Belluzzo's SystemicRisk "
    "(github.com/TommasoBelluzzo/SystemicRisk), under the Apache License 2.0."
)


def fetch(workspace: Workspace) -> Download:
    sources = workspace.settings[SourceSettings]
    with Downloader(sources) as downloader:
        content = downloader.get(
            "the US panel", sources.sample_url, _verified, remedy="Check `sources.sample_url`."
        )
    # The workspace's units and formats describe the user's own files, so they are left out.
    inputs = workspace.settings[InputSettings].model_dump(include={"reporting_lag_days", "tickers"})
    reading = read_bytes(content, "Example_Large.xlsx", Settings({"inputs": inputs}))
    return Download("sample", reading.tables, [_CREDIT, *reading.notes])


def _verified(content: bytes) -> bytes:
    if (digest := hashlib.sha256(content).hexdigest()) != _SHA256:
        raise PassingError(f"the file's SHA-256 is {digest}, not {_SHA256}")
    return content
