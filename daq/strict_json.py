"""JSON that every parser reads: what is not a finite number becomes null."""

import json
import math
from typing import Any


def dumps(value: Any, indent: int | None = None) -> str:
    try:
        return json.dumps(value, allow_nan=False, indent=indent, default=_native)
    except ValueError:
        return json.dumps(_finite(value), indent=indent)


def _native(value: Any) -> Any:
    return value.tolist()  # NumPy's arrays and scalars


def _finite(value: Any) -> Any:
    value = _native(value) if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
