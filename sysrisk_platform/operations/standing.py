"""What goes before every publication, so that the database says what is stale and what is new."""

from collections.abc import Iterable, Sequence

from sysrisk_platform.engine.family import Family
from sysrisk_platform.engine.returns import store_derived
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.engine.staleness import mark_stale
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.journal import upgraded
from sysrisk_platform.workspace import Workspace

from .alerts import deliver, raise_alerts
from .history import record_publication
from .publishing import publish


def settle(
    workspace: Workspace,
    runner: Runner,
    families: Iterable[Family],
    failures: Sequence[str] | None = None,
) -> list[str]:
    """Mark stale results, keep the new figures, and raise and send alerts. Returns notices."""
    with workspace.store.lock:
        mark_stale(runner, families)
        record_publication(workspace)
        raised = raise_alerts(workspace, failures)
    workspace.mark_settings_applied()
    return [*(f"Alert: {message}" for message in raised), *deliver(workspace)]


def catch_up(workspace: Workspace) -> list[str]:
    """Publish what an edit of the inputs or the settings means, without computing anything."""
    upgraded(workspace)
    store_derived(workspace)
    return [*settle(workspace, Runner(workspace), all_families()), *publish(workspace).notices]
