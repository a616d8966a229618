"""What every `to_frame` needs."""

from __future__ import annotations

from typing import Any


def import_pandas() -> Any:
    try:
        import pandas
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("`to_frame` needs pandas: pip install 'tare-rl[pandas]'") from error
    return pandas


def values_column(values: list[Any]) -> Any:
    """States or actions as they are. pandas would make numbers of an `IntEnum`, and floats of a mixture."""
    is_plain = set(map(type, values)) in ({int}, {float}, {str}, {bool})
    return import_pandas().Series(values, dtype=None if is_plain else object)
