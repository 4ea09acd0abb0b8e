"""The config's keys that say how runs are ranked and drawn. No run depends on them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from plgd._core.errors import InputError
from plgd._core.parameters import Parameter, checked_values
from plgd._spec.figure_options import (
    Plot,
    TableLayout,
    labels_in,
    layout_of,
    named_in,
    plot_of,
    styles_in,
)

CALLS, STEPS, SECONDS = STANDARD_COSTS = ("calls", "steps", "seconds")
BY_COST, GAP = "cost", "gap"
_MOST_TARGETS, _MOST_DRAWN = 12, 20
_TARGET = Parameter(0.0, "", float, above=0, at_most=1)
ANALYSIS_KEYS = {
    "rank_by": Parameter(
        BY_COST,
        "the study's question: `cost` to reach a target, final `gap`, or a final metric, as in "
        "`lowest test_loss` or `highest test_accuracy`",
        str,
    ),
    "targets": Parameter(
        (1e-1, 1e-3, 1e-5, 1e-7),  # As in Moré and Wild (2009).
        f"up to {_MOST_TARGETS} shares τ of the first gap, at which solvers are ranked",
    ),
    "cost": Parameter(
        CALLS, "what is counted: `calls`, `steps`, `seconds`, or a cost of your own", str
    ),
    "draw": Parameter(
        (), f"up to {_MOST_DRAWN} metrics or yielded numbers that get figures of their own"
    ),
    "value_weight": Parameter(
        1.0, "what a value counts for in a ranking by calls", float, at_least=0
    ),
    "gradient_weight": Parameter(
        1.0, "what a gradient counts for; `n` stands for the number of variables", float, at_least=0
    ),
    "tuning_seeds": Parameter(
        0, "the seeds that choose a tuned solver's options; by default a third", int, at_least=1
    ),
    "figures": Parameter((), "figures by name, each with the keywords of `study.plot`"),
    "tables": Parameter((), "tables by name, each with the keywords of `study.table`"),
    "labels": Parameter(
        (), "your words for solvers, parameters and outcomes, in figures and tables"
    ),
    "styles": Parameter((), "the colour, line style and marker of solvers, by name or title"),
    "figure_style": Parameter("", "the name or file of a matplotlib style", str),
    # The default spans both columns of a journal's page.
    "figure_width": Parameter(7.0, "in inches", float, at_least=2.5, at_most=20),
}


class Goal(NamedTuple):
    """What is wanted of the point that a run returns, such as the highest test accuracy."""

    direction: str
    name: str  # The gap, or a metric.

    @property
    def sign(self) -> int:
        """Its product with a value is lowest for the best one."""
        return -1 if self.direction == "highest" else 1


def goal_in(text: str) -> Goal | None:
    """Return the goal that is written as in "lowest test_loss", or None for any other text."""
    words = text.split()
    if len(words) != 2 or not words[1].isidentifier():
        return None
    is_allowed = words[0] == "lowest" or (words[0] == "highest" and words[1] != GAP)
    return Goal(*words) if is_allowed else None


@dataclass(frozen=True)
class AnalysisOptions:
    """`ANALYSIS_KEYS` describes the fields."""

    rank_by: str = BY_COST
    targets: tuple[float, ...] = ANALYSIS_KEYS["targets"].default
    cost: str = CALLS
    draw: tuple[str, ...] = ()
    value_weight: float = 1.0
    gradient_weight: float | str = 1.0  # It may be "n", the number of variables.
    tuning_seeds: int = 0  # 0 stands for a third of the seeds.
    figures: dict[str, Plot] = field(default_factory=dict)
    tables: dict[str, TableLayout] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    styles: dict[str, dict[str, Any]] = field(default_factory=dict)
    figure_style: str = ""
    figure_width: float = ANALYSIS_KEYS["figure_width"].default

    @property
    def ranks_by_cost(self) -> bool:
        """If it does not, a run is meant to spend its budget, and that is a normal end."""
        return self.rank_by == BY_COST

    @property
    def ending_goal(self) -> Goal:
        """What the runs' endings are ranked by."""
        return goal_in(self.rank_by) or Goal("lowest", GAP)

    def weighted_calls(self, f_evals: Any, grad_evals: Any, n: int) -> Any:
        weight = n if self.gradient_weight == "n" else self.gradient_weight
        return self.value_weight * f_evals + weight * grad_evals

    def seeds_to_tune_on(self, count: int) -> int:
        return self.tuning_seeds or max(count // 3, 1)


def analysis_options_of(config: Mapping[str, Any]) -> AnalysisOptions:
    given = {key: config[key] for key in ANALYSIS_KEYS if key in config}
    special: dict[str, Any] = {}
    if given.get("gradient_weight") == "n":
        special["gradient_weight"] = given.pop("gradient_weight")
    if "targets" in given:
        listed = given.pop("targets")
        listed = listed if isinstance(listed, list) else [listed]
        if not 1 <= len(listed) <= _MOST_TARGETS:
            raise InputError(f"targets must list 1 to {_MOST_TARGETS} numbers")
        targets = {checked_values({"targets": _TARGET}, {"targets": t})["targets"] for t in listed}
        special["targets"] = tuple(sorted(targets, reverse=True))
    if "draw" in given:
        listed = given.pop("draw")
        listed = listed if isinstance(listed, list) else [listed]
        if len(listed) > _MOST_DRAWN or not all(isinstance(name, str) and name for name in listed):
            raise InputError(
                f"draw must list up to {_MOST_DRAWN} names of metrics or of yielded numbers"
            )
        special["draw"] = tuple(dict.fromkeys(listed))
    special["figures"] = named_in("figures", given.pop("figures", None) or {}, plot_of)
    special["tables"] = named_in("tables", given.pop("tables", None) or {}, layout_of)
    special["labels"] = labels_in(given.pop("labels", None) or {})
    special["styles"] = styles_in(given.pop("styles", None) or {})
    options = AnalysisOptions(**checked_values(ANALYSIS_KEYS, given), **special)
    if options.rank_by not in (BY_COST, GAP) and not goal_in(options.rank_by):
        raise InputError(
            "rank_by must be cost, gap, or a metric with its direction, as in 'lowest test_loss' "
            f"or 'highest test_accuracy', not {options.rank_by!r:.80}. To rank by calls, steps or "
            "seconds, set the key cost"
        )
    if not (options.value_weight or options.gradient_weight):
        raise InputError("value_weight and gradient_weight cannot both be 0")
    return options


def check_tuning_families(cells: Iterable[tuple[str, str, str]]) -> None:
    """Check that each `show_best` grid is fair, from each cell's family, solver and setting."""
    settings: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    families: dict[str, str] = {}
    for family, solver, setting in cells:
        if family:
            settings[family][solver].add(setting)
            if (other := families.setdefault(solver, family)) != family:
                raise InputError(f"one variant is in two show_best grids, {other} and {family}")
    for family, by_solver in settings.items():
        if len({frozenset(found) for found in by_solver.values()}) > 1:
            raise InputError(
                f"show_best chooses one variant of {family} for the whole study, so all must run "
                "on the same settings. To tune for each setting, use tune_over"
            )


def check_style(style: str) -> None:
    import matplotlib.style  # It is slow to import, and most configs name no style.

    try:
        with matplotlib.style.context(style):
            pass
    except (OSError, ValueError):
        names = ", ".join(n for n in matplotlib.style.available if not n.startswith("_"))
        raise InputError(
            f"figure_style {style!r} is neither a style file nor one of: {names}"
        ) from None
