"""What every table, figure and page is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from plgd._core.errors import InputError
from plgd._core.status import CAPPED, Status
from plgd._report.cost_words import CostWords, outcome_label, quantity_label
from plgd._report.looks import LineNames, Look, colours_of_style, looks_of
from plgd._report.names import Names, equations, listed, symbol_of
from plgd._report.outputs import ESTIMATES, FigurePlan, figures_of, reruns_the_paper
from plgd._spec.analysis_options import GAP, STANDARD_COSTS
from plgd._spec.figure_options import CURVE, ECDF, Plot
from plgd._store.plan import split_label
from plgd._store.plots import GRID, PlotSource
from plgd._store.results import Results, Verdicts
from plgd._store.tables import cost_column

_MOST_CURVES = 8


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
        # The first variant of each grid chooses before any second one, so the methods differ most.
        methods, names = (
            self.verdicts.methods,
            [self.method_of(firsts[m]) for m in self.verdicts.methods],
        )
        order = sorted(range(len(methods)), key=lambda k: k != names.index(names[k]))
        looks = looks_of(
            {methods[k]: line(methods[k], firsts[methods[k]]) for k in order}, styles, colours
        )
        looks = {method: looks[method] for method in methods}
        # A line through a solver's variants looks like the first of them that other figures show.
        earlier = {
            label: looks[cells[index].method]
            for label, own in lines.items()
            for index in reversed(own)
            if cells[index].method in looks
        }
        own_lines = {label: line(label, own[0]) for label, own in lines.items()}
        return looks | looks_of(own_lines, styles, colours, earlier)

    def method_of(self, index: int) -> str:
        """Return the name of a cell's method, which all the variants of a grid share."""
        variant = self.results.cells[index].method
        return self.name_of(self.verdicts.grids.get(variant, variant))

    def name_of(self, label: str) -> str:
        return self.solver_text(label, self.plain_labels)

    @cached_property
    def plain_labels(self) -> dict[str, str]:
        """The config's labels that a browser or a terminal can show, as they have no formula."""
        return {name: text for name, text in self.results.options.labels.items() if "$" not in text}

    def values_of(self, index: int) -> str:
        """Return the options that tell a cell from the others of its grid, or "" if it has none."""
        variant = self.results.cells[index].method
        values = split_label(variant, self._solver_options)[1]
        return ", ".join(equations(values)) if variant in self.verdicts.grids else ""

    @cached_property
    def grid_options(self) -> str:
        """The options whose best values the verdicts take, in words."""
        variants = (split_label(name, self._solver_options)[1] for name in self.verdicts.grids)
        return listed(dict.fromkeys(name for own in variants for name in own)) or "options"

    @cached_property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(map(self.method_of, self.verdicts.cells)))

    @cached_property
    def has_stops(self) -> bool:
        """Whether any run stopped by a rule. If none did, the budget decided every run's cost."""
        return bool(self.results.summary["converged"].any())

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
        if self.results.parameters.has(name) and name not in self.results.parameters.names.values():
            name = name.removeprefix("solver_")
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
        planned = figures_of(self.results.cells, self.results.options)
        for name, (kind, plot) in planned.items():
            if not plot or name in self.results.options.figures:
                continue
            if name.startswith(GRID) and self.results.options.ranks_by_cost:
                if self.reaches_a_target:
                    outcome = cost_column(self.verdicts.main_target, self.cost.name)
                    plot = replace(plot, outcomes=(outcome,))
            elif plot.outcomes == ESTIMATES:
                # A constant that a solver was given, and only repeats, is no estimate.
                found = {
                    (cell.labels.solver, own): None
                    for cell in self.results.cells
                    for own in ESTIMATES
                    if cell.spec.problem.name == plot.where["problem"]
                    and own in cell.own_columns
                    and not cell.info.options.get(own)
                    and (own, cell.info.options.get(own)) != ("delta", 0)
                }
                outcomes = tuple(own for own in ESTIMATES if any(own == n for _, n in found))
                where = plot.where | {"solver": [solver for solver, _ in found]}
                plot = replace(plot, outcomes=outcomes, where=where)
            if plot.kind == CURVE and self.best_variants:
                cells = (self.results.cells[index] for index in self.best_variants)
                best = [
                    c.labels.solver for c in cells if c.spec.problem.name == plot.where["problem"]
                ]
                solvers = [s for s in dict.fromkeys(best) if s in plot.where.get("solver", best)]
                plot = replace(plot, where=plot.where | {"solver": solvers})
            planned[name] = FigurePlan(kind, plot)
        return planned

    @cached_property
    def best_variants(self) -> list[int]:
        """Each method's best cell on each setting, if a grid has too many for a curve each."""
        verdicts, by_cost = self.verdicts, self.results.options.ranks_by_cost
        if len(verdicts.methods) <= _MOST_CURVES or not verdicts.grids:
            return []
        rows = verdicts.methods_by_setting if by_cost else verdicts.methods_by_ending
        return rows["cell"].unique().tolist()

    @cached_property
    def empty_figures(self) -> dict[str, str]:
        """Why each of these has nothing to show."""
        found = {}
        for name, (_, plot) in self._planned.items():
            is_ours = name not in self.results.options.figures
            if is_ours and name in ("profiles", "by-setting") and not self.reaches_a_target:
                found[name] = "no run reached a target"
            elif is_ours and name == "profiles" and self.best_variants:
                found[name] = "the grid has too many variants; profiles.csv has them all"
            elif is_ours and name.startswith("cost-by-") and not self.has_stops:
                found[name] = "every run spent its budget"
            elif plot and not plot.outcomes:
                found[name] = "no solver estimates L or Δ"
            elif plot:
                try:
                    self.plots.chart(plot)
                except InputError as error:
                    found[name] = str(error)
        return found

    @cached_property
    def reaches_a_target(self) -> bool:
        return bool(self.verdicts.by_setting["solved"].any())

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
