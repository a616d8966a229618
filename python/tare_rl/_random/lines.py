"""Finds the line of the user's code that is drawing."""

from __future__ import annotations

import linecache
import os
import sys
from types import FrameType

from .names import LIBRARIES

PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
DRAWING_MODULES = ("random", "numpy", "scipy", "copy", "pickle")


def users_line() -> str | None:
    """The innermost line outside the libraries, or else that of an installed environment."""
    frame: FrameType | None = sys._getframe(1)
    frames = []
    while frame is not None and not frame.f_code.co_filename.endswith(PACKAGE + "_commands.py"):
        is_drawing = frame.f_globals.get("__name__", "").partition(".")[0] in DRAWING_MODULES
        if not is_drawing and not frame.f_code.co_filename.startswith(PACKAGE):
            frames.append(frame)
        frame = frame.f_back
    own = [frame for frame in frames if not frame.f_code.co_filename.startswith(LIBRARIES)]
    for frame in own or frames:
        path = frame.f_code.co_filename
        source = linecache.getline(path, frame.f_lineno).strip()
        return f"{os.path.basename(path)}, line {frame.f_lineno}" + (f" (`{source}`)" if source else "")
    return None
