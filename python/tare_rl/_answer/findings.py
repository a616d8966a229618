"""What `check`, `compare` and `bench` return."""

from __future__ import annotations

import html
import json
from typing import Any


class Findings:
    def __init__(self, found: str, summary: str) -> None:
        self._found, self._summary = found, summary

    def to_dict(self) -> dict[str, Any]:
        """The findings, as `--json` prints them."""
        return dict(json.loads(self._found))

    def __repr__(self) -> str:
        return self._summary.rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


class Conformance(Findings):
    """What `check` found. It is true if every test passed."""

    def __init__(self, found: str, summary: str) -> None:
        super().__init__(found, summary)
        self.passed: bool = self.to_dict()["passed"]

    def __bool__(self) -> bool:
        return self.passed


class Comparison(Findings):
    """What `compare` found. Its `rows` have `name`, `value`, `difference` and `difference_interval`."""


class Benchmark(Findings):
    """What `bench` found. Its `rows` are one for each task and agent."""
