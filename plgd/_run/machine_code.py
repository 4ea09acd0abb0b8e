"""Gets a spec's compiled code ready, or says why it has to run as plain Python."""

from plgd._core.contracts import Monitor, Noise, Objective, Observer, Oracle, Solver
from plgd._core.monitor import RunMonitor
from plgd._core.oracle import CountedOracle
from plgd._run.recorder import GradientCache, Recorder
from plgd._spec.spec import Spec

_LOOP = (
    (RunMonitor, Monitor),
    (CountedOracle, Oracle),
    (GradientCache, Objective),
    (Recorder, Observer),
)


def load_machine_code(spec: Spec) -> str:
    """Returns the obstacle, which is empty if there is none."""
    parts = zip((part.source() for part in spec.parts()), (Objective, Noise, Solver), strict=True)
    try:
        from plgd._native import load

        load([*parts, *_LOOP])
    except MemoryError:
        raise
    except Exception as error:  # Numba may be absent, switched off, or too new
        return str(error).strip().partition("\n")[0][:200] or type(error).__name__
    return ""
