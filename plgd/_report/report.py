"""What every table, figure and page is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from plgd._core.errors import InputError
from plgd._core.status import CAPPED, Status
from plgd._report.cost_words import CostWords, outcome_label, quantity_label
from plgd._report.looks import LineNames, Look, colours_of_style, looks_of
from plgd._report.names import Names, symbol_of
from plgd._report.outputs import FigurePlan, figures_of, reruns_the_paper
from plgd._spec.analysis_options import GAP, STANDARD_COSTS
from plgd._spec.figure_options import CURVE, ECDF, Plot
from plgd._store.plan import split_label
from plgd._store.plots import PlotSource
from plgd._store.results import Results, Verdicts


@dataclass(frozen=True)
class Report:
    results: Results
    verdicts: Verdicts
    plots: PlotSource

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

    def label_of(self, name: str, plot: Plot | None = None) -> str:
        """Return the words for a parameter or an outcome, or for a column along the runs."""
        if plot and plot.kind == CURVE:
            return self.words_for(name).axis_label if name in self.costs else quantity_label(name)
        if name == "condition" and name not in self.results.parameters.names.values():
            return "L/μ"
        return outcome_label(symbol_of(name))

    def axis_labels(self, plot: Plot, outcome: str) -> list[str]:
        if plot.kind == ECDF:
            return [self.label_of(outcome), "share of the runs"]
        return [self.label_of(name, plot) for name in (plot.axes[0], outcome)]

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
    def _planned(self) -> dict[str, FigurePlan]:
        return figures_of(self.results.cells, self.results.options)

    @cached_property
    def empty_figures(self) -> dict[str, str]:
        """Why each of these has nothing to show."""
        found = {}
        for name, (kind, plot) in self._planned.items():
            try:
                if plot:
                    self.plots.chart(plot)
            except InputError as error:
                found[name] = str(error)
            if kind == "profiles" and not self.verdicts.profiles.dropna()["share"].any():
                found[name] = "no run reached a target"
        return found

    @cached_property
    def figures(self) -> dict[str, FigurePlan]:
        return {name: own for name, own in self._planned.items() if name not in self.empty_figures}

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
