"""Grouping a design's stimuli by one of their values, such as the kind of chart."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any


def alike(catalog: Mapping[str, Mapping[str, Any]], key: str) -> list[list[str]]:
    """The ids of the stimuli, grouped by their value of `key`."""
    groups = defaultdict(list)
    for name, values in catalog.items():
        groups[values[key]].append(name)
    return list(groups.values())
