"""How the benchmarks print a ratio."""

import statistics
from collections.abc import Sequence


def median_and_range(ratios: Sequence[float]) -> str:
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
