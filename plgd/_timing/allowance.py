"""How much time and memory the timing job may use. Its request to a cluster rests on these too."""

MOST_TIMING_MB = 1000  # For the problems that it keeps built at one time.
_MOST_SECONDS = 600.0


def most_timing_seconds(share: float) -> float:
    """Return ten minutes at the default share, as more would not make the times more certain."""
    return _MOST_SECONDS * max(1.0, 5 * share)
