"""The measures of flow that figures can show."""

from .._input.checks import choice

_LABELS = {"outflow": "Outflow", "inflow": "Inflow", "net": "Net outflow"}


def check_measure(measure: str) -> str:
    """Give the axis label for a measure of flow."""
    return f"{_LABELS[choice('measure', measure, tuple(_LABELS))]} (nats)"
