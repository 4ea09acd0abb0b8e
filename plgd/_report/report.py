"""What every table, figure and page is drawn from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from plgd._core.status import CAPPED, Status
from plgd._report.cost_words import CostWords, outcome_label
from plgd._report.looks import LineNames, Look, colours_of_style, looks_of
from plgd._report.names import Names, symbol_of
from plgd._report.outputs import FigurePlan, figures_of, reruns_the_paper
from plgd._spec.analysis_options import GAP, STANDARD_COSTS, STEPS
from plgd._spec.figure_options import Sweep
from plgd._store.plan import split_label
from plgd._store.plots import sweeps_of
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
        """Each method's look on the page."""
        style = self.results.options.figure_style
        return self.looks_for({}, colours_of_style(style) if style else [])

    def looks_for(self, lines: Mapping[str, list[int]], colours: list[str]) -> dict[str, Look]:
        """Return the looks of the methods, and of these lines, which come with their cells."""
        cells, styles = self.results.cells, self.results.options.styles

        def line(label: str, index: int) -> LineNames:
            names = self.results.parameters.names_of(cells[index], "solver")
            if label != cells[index].method:  # It stands for several variants.
                names.pop()
            return LineNames(
                cells[index].spec.solver.built_in_name, [*names, label, self.names.solver(label)]
            )

        firsts = {cells[index].method: index for index in reversed(self.verdicts.cells)}
        looks = looks_of({m: line(m, firsts[m]) for m in self.verdicts.methods}, styles, colours)
        # A line through a solver's variants looks like the first of them that other figures show.
        earlier = {
            label: looks[cells[index].method]
            for label, own in lines.items()
            for index in reversed(own)
            if cells[index].method in looks
        }
        own_lines = {label: line(label, own[0]) for label, own in lines.items()}
        return looks | looks_of(own_lines, styles, colours, earlier)

    def solver_text(self, label: str, labels: Mapping[str, str]) -> str:
        """Return a solver's name, or what the caller's `labels` put in its place."""
        name = self.names.solver(label)
        if given := labels.get(label) or labels.get(name):
            return given
        # Otherwise its title and the names of its options are replaced one by one.
        stem, values = split_label(name, self._solver_options)
        words = (f"{labels.get(option, option)}={text}" for option, text in values.items())
        return " ".join([labels.get(stem, stem), *words])

    @cached_property
    def _solver_options(self) -> list[str]:
        return [name for kind, name in self.results.parameters.values if kind == "solver"]

    def label_of(self, name: str) -> str:
        """Return the words for a parameter or an outcome."""
        if name == "condition" and name not in self.results.parameters.names.values():
            return "L/μ"
        return outcome_label(symbol_of(name))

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
    def sweeps(self) -> dict[str, Sweep]:
        return sweeps_of(self.results.cells, self.results.options)

    @cached_property
    def figures(self) -> dict[str, FigurePlan]:
        """Those that have something to show."""
        curves: dict[tuple[str, str], set[str]] = defaultdict(set)  # By problem and cost.
        for cell in (self.results.cells[index] for index in self.verdicts.cells):
            for name, by_cost in cell.curves.items():
                for cost in by_cost:
                    curves[cell.spec.problem.name, cost].add(name)
        return {
            name: plan
            for name, plan in figures_of(self.results.cells, self.results.options).items()
            if name not in self.verdicts.empty_figures
            and (not plan.problem or curves[plan.problem, self.x_of(plan)] & {*plan.quantities})
            and (plan.kind != "profiles" or self.verdicts.profiles.dropna()["share"].any())
        }

    def x_of(self, plan: FigurePlan) -> str:
        """Return the cost that a figure along the runs is drawn against by default."""
        return STEPS if plan.kind in ("convergence", "estimates") else self.cost.name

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
