"""The only door to commpy, which is imported on first use because that takes over a second."""

import importlib
import threading
from functools import cache
from typing import Any

from simulator.errors import InputError
from simulator.link.jit import optional_caching

_importing = threading.Lock()


@cache
def commpy() -> Any:
    """Return the ``commpy`` package, having made sure that it is the right one of that name."""
    with _importing, optional_caching():
        package = importlib.import_module("commpy")
    if not hasattr(package, "MQAMModulator"):
        raise InputError(
            "'import commpy' finds scikit-commpy or an old commpy, but mccdma needs the "
            "distribution commpy 1.2 or later: run 'pip uninstall scikit-commpy commpy', "
            "then 'pip install \"commpy>=1.2\"'"
        )
    return package
