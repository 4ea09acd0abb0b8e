"""What every table, figure and page is drawn from."""

from dataclasses import dataclass
from functools import cached_property

from plgd._report.cost_words import CostWords
from plgd._report.looks import Look, looks_of
from plgd._report.names import Names
from plgd._report.outputs import FigurePlan, figures_of
from plgd._spec.analysis_options import STANDARD_COSTS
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
    def figures(self) -> dict[str, FigurePlan]:
        return figures_of(self.results.cells, self.results.options)

    @cached_property
    def cost(self) -> CostWords:
        return self.words_for(self.results.options.cost)

    def words_for(self, cost: str) -> CostWords:
        by_solver = {
            cost in cell.self_reported for cell in self.results.cells if cost in cell.costs
        }
        if True not in by_solver:
            return CostWords(cost)
        return CostWords(cost, "partly self-reported" if False in by_solver else "self-reported")

    @cached_property
    def costs(self) -> list[str]:
        """All that may be an x axis."""
        return list(
            dict.fromkeys([*STANDARD_COSTS, *self.results.names_in("costs"), self.cost.name])
        )
