"""The live sources that `sysrisk fetch` and the daily refresh pull."""

from typing import ClassVar

from sysrisk_platform.settings.section import Section


class SourceSettings(Section):
    """The live sources that `sysrisk fetch` and the daily refresh pull."""

    section: ClassVar[str] = "sources"
