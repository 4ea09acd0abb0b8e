"""What every table, figure and page is drawn from."""

from dataclasses import dataclass
from functools import cached_property

from plgd._report.looks import Look, looks_of
from plgd._report.names import Names
from plgd._report.outputs import figures_of
from plgd._store.results import Results, Verdicts


@dataclass(frozen=True)
class Report:
    results: Results
    verdicts: Verdicts

    @cached_property
    def names(self) -> Names:
        return Names(self.results.cells)

    @cached_property
    def looks(self) -> dict[str, Look]:
        return looks_of([self.results.cells[index] for index in self.verdicts.cells])

    @cached_property
    def has_noise_floor(self) -> bool:
        """Whether any setting has a Δ, as set or as measured. If none has, Δ is not mentioned."""
        return any(cell.noise_floor for cell in self.results.cells)

    @cached_property
    def figures(self) -> dict[str, tuple[str, str]]:
        return figures_of(cell.spec for cell in self.results.cells)
