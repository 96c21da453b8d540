"""The line between assets and a program that runs them in its own process."""

from dataclasses import dataclass, field

from sysrisk_platform.inputs.merge import Stored
from sysrisk_platform.inputs.reading import Reading


@dataclass
class Caller:
    """Hands over what the caller has read, and hears what happened. UI runs use it bare."""

    readings: list[Reading] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """What went wrong without stopping the run."""
    partitions_computed: int = 0

    def stage_started(self, asset: str, partitions: int) -> None:
        pass

    def partition_done(self) -> None:
        self.partitions_computed += 1

    def input_stored(self, stored: Stored) -> None:
        pass

    def tell(self, notice: str) -> None:
        pass
