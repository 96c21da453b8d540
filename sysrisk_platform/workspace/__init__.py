"""The folder that holds one banking system's settings, data and results."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sysrisk_platform.declarations import InputError, SysriskError

if TYPE_CHECKING:
    from sysrisk_platform.settings import FamilySections, Settings
    from sysrisk_platform.store.parquet import Store

FORMAT_VERSION = 2
ENVIRONMENT_VARIABLE = "SYSRISK_WORKSPACE"
SYNTHETIC_NOTICE = "Synthetic data: these banks are simulated, and no figure describes a real one."


def locate(root: Path | str | None = None) -> Path:
    return Path(root or os.environ.get(ENVIRONMENT_VARIABLE) or "workspace").expanduser().resolve()


class Workspace:
    """Paths, settings and store. The last two load on first use, to keep `sysrisk sql` quick."""

    def __init__(
        self, root: Path | str | None = None, families: "FamilySections | None" = None
    ) -> None:
        self._families = families
        self.root = locate(root)
        self.settings_file = self.root / "sysrisk.toml"
        self.inbox = self.root / "inbox"
        self.store_folder = self.root / "store"
        self.database = self.root / "sysrisk.duckdb"
        self.waiting_database = self.store_folder / "waiting.duckdb"
        """Holds the results while another program has `database` open for writing."""
        self.report = self.root / "report.html"
        self.dagster_home = self.root / "dagster"
        self._format_file = self.store_folder / "FORMAT"
        self._applied_settings = self.store_folder / "applied.toml"
        self._synthetic_file = self.root / "SYNTHETIC.txt"
        self.format_version = self._known_format()

    @classmethod
    def open(
        cls, root: Path | str | None = None, families: "FamilySections | None" = None
    ) -> "Workspace":
        workspace = cls(root, families)
        if not workspace.exists:
            raise InputError(
                f"no workspace at {workspace.root}; make one with `sysrisk init` or "
                "`sysrisk ingest FILE`, or name another with --workspace"
            )
        return workspace.create()

    def reopened(self) -> "Workspace":
        """With the settings as they are now."""
        return Workspace(self.root, self._families)

    @property
    def exists(self) -> bool:
        return self.settings_file.exists() or self._format_file.exists()

    def create(self, settings_text: str | None = None) -> "Workspace":
        """Make whatever part is missing; an existing sysrisk.toml is left alone."""
        if self.settings_file.exists() and self._format_file.exists():
            return self
        from sysrisk_platform.settings.template import settings_template
        from sysrisk_platform.store.files import write_atomically

        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{self.root} is a file; a workspace is a folder")
        for folder in (self.inbox, self.store_folder):
            folder.mkdir(parents=True, exist_ok=True)
        if not self.settings_file.exists():
            text = settings_text or settings_template(self._families or {})
            write_atomically(self.settings_file, text.encode())
        if not self._format_file.exists():
            self.mark_current_format()
        return self

    def mark_current_format(self) -> None:
        from sysrisk_platform.store.files import write_atomically

        write_atomically(self._format_file, f"{FORMAT_VERSION}\n".encode())
        self.format_version = FORMAT_VERSION

    @cached_property
    def settings(self) -> "Settings":
        """The defaults, if there is no sysrisk.toml yet."""
        from sysrisk_platform.settings import Settings

        path = self.settings_file
        return Settings.read(path, self._families) if path.exists() else Settings()

    @cached_property
    def store(self) -> "Store":
        from sysrisk_platform.store.parquet import Store

        return Store(self.store_folder)

    @property
    def has_unapplied_settings(self) -> bool:
        """Whether sysrisk.toml was edited after stale results were last marked."""
        applied = self._applied_settings
        return applied.exists() and applied.read_bytes() != self.settings_file.read_bytes()

    def mark_settings_applied(self) -> None:
        from sysrisk_platform.store.files import write_atomically

        if self.has_unapplied_settings or not self._applied_settings.exists():
            write_atomically(self._applied_settings, self.settings_file.read_bytes())

    @property
    def synthetic(self) -> bool:
        return self._synthetic_file.exists()

    def mark_synthetic(self) -> None:
        self._synthetic_file.write_text(SYNTHETIC_NOTICE + "\n")

    def _known_format(self) -> int:
        if not self._format_file.is_file():
            return FORMAT_VERSION
        version = self._format_file.read_text(errors="replace").strip()
        if not version.isdecimal():
            raise SysriskError(
                f"{self._format_file} is damaged: it should hold the workspace's format version, "
                f"which is {FORMAT_VERSION} for one made by this release"
            )
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"{self.root} has format {version}, from a newer release; this one reads up to "
                f"format {FORMAT_VERSION}. Upgrade sysrisk-platform. Nothing was changed."
            )
        return int(version)
