"""`plgd.read_study`: a finished study, as DataFrames and figures."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from plgd._analysis.plots import Plots
from plgd._analysis.results import results_of, stored_results
from plgd._analysis.study_files import StudyFiles
from plgd._analysis.verdicts import stored_verdicts, verdicts_of
from plgd._core.errors import InputError, unknown
from plgd._report.outputs import FigurePlan
from plgd._report.report import Report
from plgd._report.tables.compact import StudyTable
from plgd._report.tables.latex import in_latex
from plgd._spec.analysis_options import analysis_options_of
from plgd._spec.figure_options import PLOT_KEYS, TABLE_KEYS, labels_in, layout_of, plot_of
from plgd._store.columns import RETURNED_X
from plgd._store.trace import Trace, open_trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from plgd._report.figures.canvas import Drawn

_NAMING_COLUMNS = ["problem", "mu", "m", "delta", "solver", "noise", "setting"]


class Study:
    """The results of a study, as `plgd.read_study` returns them.

    ``runs``, ``summary``, ``steps`` and ``points`` have a column for every parameter that the
    config sets. Where its name is taken, the column is ``problem_<name>``, ``noise_<name>`` or
    ``solver_<name>``. For example, ``step`` and ``delta`` in ``steps`` are the trace's own, so look
    there for ``solver_step`` and ``noise_delta``.
    """

    def __init__(self, folder: Path) -> None:
        stored = stored_results(folder)
        self._folder, self._results = (
            folder,
            stored or results_of(StudyFiles.of_finished_study(folder)),
        )
        self._stored_verdicts = stored and stored_verdicts(folder)

    def __repr__(self) -> str:
        return f"<plgd study {self._results.plan.name!r}: {len(self._results.runs):,} runs>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per run, as in runs.csv."""
        return self._results.public_tables()[0]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per solver and setting, as in summary.csv."""
        return self._results.public_tables()[1]

    def _rows_of_traces(self, columns: Callable[[Trace], list[str]]) -> pd.DataFrame:
        """Return these columns of all traces. The index is the cell."""
        frames = []
        for index, cell in enumerate(self._results.cells):
            seeds: set[int] = set()
            for name in cell.traces:
                with open_trace(self._folder / name) as trace:
                    rows = trace.frame(columns(trace))
                rows = rows[~rows["seed"].isin(seeds)]  # A merged study may hold a run twice.
                frames.append(rows.set_axis([index] * len(rows)))
                seeds |= {run.seed for run in trace.footer.runs}
        return pd.concat(frames)

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row per run, with its returned point in the column `x`. The config needs `keep_x`."""
        rows = self._rows_of_traces(
            lambda trace: [n for n in trace.columns if n in ("seed", RETURNED_X)]
        )
        if RETURNED_X not in rows:
            raise InputError(
                "this study kept no points. Set keep_x: true in its config, and run it again"
            )
        rows = rows[rows[RETURNED_X].map(len, na_action="ignore") > 0]
        cells, rows = rows.index.to_numpy(int), rows.reset_index(drop=True)
        names = self._results.summary[_NAMING_COLUMNS].iloc[cells].reset_index(drop=True)
        return self._results.with_parameters(
            pd.concat([names, rows.rename(columns={RETURNED_X: "x"})], axis=1), cells
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The rows of all traces, with `gap`. They are read on first use."""
        results = self._results
        steps = self._rows_of_traces(lambda trace: [n for n in trace.columns if n != RETURNED_X])
        cells, steps = steps.index.to_numpy(int), steps.reset_index(drop=True)
        f_star = results.runs.set_index(["cell", "seed"])["f_star"]
        f_star = f_star.reindex(pd.MultiIndex.from_arrays([cells, steps["seed"]]))
        # A trace's own `delta` is the solver's estimate.
        names = results.summary[_NAMING_COLUMNS]
        names = names.rename(columns={"delta": "noise_delta"}).iloc[cells].reset_index(drop=True)
        steps = steps.rename(columns={name: f"solver_{name}" for name in (*names, "gap")})
        steps["gap"] = steps["f"] - f_star.to_numpy()
        return self._results.with_parameters(pd.concat([names, steps], axis=1), cells)

    @cached_property
    def _report(self) -> Report:
        verdicts = self._stored_verdicts or verdicts_of(self._results)
        return Report(self._results, verdicts, Plots(self._results))

    @property
    def pairs(self) -> pd.DataFrame:
        """A row per ordered pair of solvers and target, as in pairs.csv."""
        return self._report.verdicts.pairs

    @property
    def by_setting(self) -> pd.DataFrame:
        """A row per setting, target and solver, as in by_setting.csv."""
        return self._report.verdicts.by_setting.drop(columns="cell")

    @property
    def by_ending(self) -> pd.DataFrame:
        """A row per setting and solver, as in by_ending.csv."""
        return self._report.verdicts.by_ending.drop(columns="cell")

    @property
    def figures(self) -> list[str]:
        """The names that `figure` and `caption` take."""
        return list(self._report.figures)

    def _labels(self, given: Mapping[str, str] | None) -> dict[str, str]:
        return self._results.options.labels | labels_in(given or {})

    def _draw(
        self, plan: FigurePlan, width: Any, style: Any, page: int, ax: Any, labels: Any
    ) -> "Drawn":
        from matplotlib.axes import Axes

        from plgd._report.figures import draw, missing_font_warning
        from plgd._report.figures.canvas import FigureRequest

        given = {"figure_width": width, "figure_style": style}
        look = analysis_options_of(
            self._results.plan.config | {k: v for k, v in given.items() if v is not None}
        )
        axes = [] if ax is None else list(np.ravel(ax))
        if not all(isinstance(own, Axes) for own in axes):
            raise InputError(f"ax must be a matplotlib Axes, or a list of them, not {ax!r:.80}")
        more: Any = {"page": page, "axes": axes, "labels": self._labels(labels), "plot": plan.plot}
        request = FigureRequest(report=self._report, width=look.figure_width, **more)
        drawn, missing = draw(request, plan.kind, look.figure_style)
        if not axes:
            drawn.figure.set_label(in_latex(drawn.caption, more["labels"]))
        if missing:
            warnings.warn(missing_font_warning(missing), stacklevel=3)
        return drawn

    def _preset(self, name: str, x: str, y: str, where: Mapping[str, Any] | None) -> FigurePlan:
        report = self._report
        if name in report.empty_figures:
            raise InputError(f"{name} has nothing to show: {report.empty_figures[name]}")
        if name not in report.figures:
            raise unknown("figure", name, report.figures)
        kind, plot = report.figures[name]
        if not plot:
            if x or y or where:
                raise InputError(f"{name} has fixed axes. Choose x, y and where in study.plot")
            return FigurePlan(kind)
        axes, outcomes = (x, *plot.axes[1:]) if x else plot.axes, (y,) if y else plot.outcomes
        where = plot.where | dict(where or {})
        return FigurePlan(kind, replace(plot, axes=axes, outcomes=outcomes, where=where))

    def plot(
        self,
        x: str,
        y: str | Sequence[str] = "gap",
        *,
        kind: str = "line",
        color: str = "",
        where: Mapping[str, Any] | None = None,
        estimator: str | float | None = "median",
        errorbar: Any = "auto",
        xscale: str = "",
        yscale: str = "",
        xlim: Sequence[float] = (),
        ylim: Sequence[float] = (),
        slope: bool = False,
        bound: bool | str | Callable[..., float] = False,
        functions: str = "pl",
        ax: Any = None,
        labels: Mapping[str, str] | None = None,
        width: float | None = None,
        style: str | None = None,
        page: int = 1,
    ) -> "Figure":
        """Draw anything along the runs or against a parameter, as the config's ``figures`` do.

        Parameters
        ----------
        x : str
            A parameter, ``condition`` for L/μ, or a cost such as ``steps``. With
            ``estimator=None`` it may be any column of the trace.
        y : str or list of str, optional
            An outcome such as ``gap`` or ``calls_to_1e-3``, a metric, or a column of the trace.
            With `color`, it is a second parameter.
        kind : str, optional
            ``"ecdf"`` draws the distribution of the outcome `x` over the seeds.
        color : str, optional
            An outcome to show as a heat map for each solver.
        where : dict, optional
            Parameters, or ``seed``, with the value or the list of values to show. The keys
            ``problem``, ``noise`` and ``solver`` take names. What else varies makes panels.
        estimator : str, float or None, optional
            ``"median"``, ``"mean"``, a quantile such as 0.99, or None for each run by itself.
        errorbar : str, tuple or None, optional
            ``"quartiles"``, ``"sd"``, ``"se"``, ``"ci"``, None, or a pair such as ``("pi", 90)``,
            as in seaborn. The default is the quartiles, except around a quantile.
        xscale, yscale : str, optional
            ``"linear"``, ``"log"`` or ``"symlog"``.
        xlim, ylim : (float, float), optional
            The ends of the axes.
        slope : bool, optional
            Fit a power law to each line, and write its slope in the panel.
        bound : callable, str or bool, optional
            A function to draw dashed, whose parameters are filled by name. True draws the paper's
            bound 5Δ²/μ on the gap, and ``"worst-case"`` each solver's worst case.
        functions : str, optional
            The class of that worst case: ``"pl"`` or ``"convex"``.
        ax : matplotlib.axes.Axes or list of them, optional
            Your own axes to draw into, with one for each panel. Their labels and style are kept.
        labels : dict, optional
            Your words for solvers, parameters and outcomes. They may hold ``$mathematics$``.
        width, style, page : optional
            As in ``study.figure``.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, or the one that `ax` belongs to. A new one has its caption in LaTeX as
            ``get_label()``.

        Examples
        --------
        >>> figure = read_study("results/first").plot("mu", "calls", labels={"constant": "GD"})
        >>> figure.savefig("calls.pdf")
        """
        keys = {name: value for name, value in locals().items() if name in PLOT_KEYS}
        return self._draw(FigurePlan("plot", plot_of(keys)), width, style, page, ax, labels).figure

    def table(
        self,
        outcome: str | Sequence[str] = "gap",
        rows: str | Sequence[str] = (),
        *,
        columns: str | Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        estimator: str | float = "median",
        errorbar: Any = None,
        bold: str = "tied",
        labels: Mapping[str, str] | None = None,
        digits: int = 3,
    ) -> StudyTable:
        """Make a table of statistics over the seeds, with the best solver's in bold.

        Parameters
        ----------
        outcome : str or list of str, optional
            As `y` in ``study.plot``. Lower is better, unless it is written as ``highest NAME``, or
            the config ranks or tunes by that.
        rows, columns : str or list of str, optional
            The parameters along each, or ``solver``, which has the columns by default. Any other
            that varies tells rows apart too.
        where, estimator, errorbar, labels : optional
            As in ``study.plot``.
        bold : str, optional
            ``"best"``, ``"none"``, or ``"tied"`` for the solvers near the best too.
        digits : int, optional
            The significant digits that are shown.

        Returns
        -------
        StudyTable
            Its ``to_latex()`` gives a ``tabular`` that needs the package booktabs. It also has
            ``to_markdown()``, and ``to_frame()`` for a DataFrame of the numbers.

        Examples
        --------
        >>> table = read_study("results/first").table("calls", rows="mu")
        >>> table.to_frame().shape
        (5, 3)
        >>> print(table.to_latex().splitlines()[1])
        \\toprule
        """
        keys = {name: value for name, value in locals().items() if name in TABLE_KEYS}
        return StudyTable(self._report, layout_of(keys), self._labels(labels))

    def figure(
        self,
        name: str,
        *,
        width: float | None = None,
        style: str | None = None,
        page: int = 1,
        x: str = "",
        y: str = "",
        where: Mapping[str, Any] | None = None,
        ax: Any = None,
        labels: Mapping[str, str] | None = None,
    ) -> "Figure":
        """Draw one of the study's figures.

        Parameters
        ----------
        name : str
            One of ``study.figures``.
        width : float, optional
            The width in inches. The default is the config's ``figure_width``.
        style : str, optional
            The name or file of a matplotlib style.
        page : int, optional
            The page, where there are too many settings for one.
        x, y, where, ax, labels : optional
            As in ``study.plot``. They replace the figure's own.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which you can change and save, or the one that `ax` belongs to.

        Examples
        --------
        >>> figure = read_study("results/first").figure("gap-quadratic", width=3.4, x="steps")
        >>> figure.savefig("gap.pdf")
        """
        return self._draw(self._preset(name, x, y, where), width, style, page, ax, labels).figure

    def caption(
        self,
        name: str,
        *,
        width: float | None = None,
        style: str | None = None,
        page: int = 1,
        x: str = "",
        y: str = "",
        where: Mapping[str, Any] | None = None,
    ) -> str:
        """Return the caption in LaTeX, for the same arguments of `figure`. It counts the pages."""
        drawn = self._draw(self._preset(name, x, y, where), width, style, page, None, None)
        return in_latex(drawn.caption, self._labels(None))


def read_study(folder: str | PathLike[str]) -> Study:
    """Open the results of a study, as DataFrames and figures.

    Parameters
    ----------
    folder : str or Path
        The study's folder, such as ``results/paper``. It may have been written by any release, and
        nothing is written to it.

    Returns
    -------
    Study
        It has the DataFrames ``runs``, ``summary``, ``steps``, ``points``, ``by_setting``,
        ``by_ending`` and ``pairs``. Its methods ``plot``, ``table`` and ``figure`` show them.

    Examples
    --------
    >>> study = read_study("results/first")
    >>> sorted(study.runs["solver"].unique())
    ['adaptive-l-delta', 'adaptive-lbfgs', 'constant']
    """
    return Study(Path(folder))
