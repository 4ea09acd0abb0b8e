"""What every table, figure and page is drawn from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from plgd._core.status import CAPPED, Status
from plgd._report.cost_words import CostWords
from plgd._report.looks import Look, looks_of
from plgd._report.names import Names
from plgd._report.outputs import FigurePlan, figures_of, reruns_the_paper
from plgd._spec.analysis_options import GAP, STANDARD_COSTS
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
    def reruns_the_paper(self) -> bool:
        return reruns_the_paper(self.results.cells, self.results.options)

    @cached_property
    def best_ending(self) -> str:
        """The words after "ends", as in "who ends lowest"."""
        goal = self.results.options.ending_goal
        return "lowest" if goal.name == GAP else f"with the {' '.join(goal)}"

    def is_normal_end(self, status: str) -> bool:
        spent_as_planned = status in CAPPED and not self.results.options.ranks_by_cost
        return spent_as_planned or status == Status.CONVERGED.stored

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The results' summary, in which `capped` counts only the runs that deserve a mark."""
        summary = self.results.summary
        return summary if self.results.options.ranks_by_cost else summary.assign(capped=0)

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
