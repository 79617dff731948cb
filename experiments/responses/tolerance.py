"""How near to its target a continuous answer must be to pass a check, where the researcher does not say."""

from experiments.core.slider_range import SliderRange

SHARE = 0.05
"""Of a slider's range or a chart's axes. A careful hand is this near, and one random setting in ten."""


def default_tolerance(scale: SliderRange, target: float) -> float:
    """A coarse scale has to be set to the value nearest to `target`, since a whole step is no slip."""
    if scale.steps * SHARE <= 1:
        return abs(scale.nearest(target) - target)
    return SHARE * (scale.high - scale.low)
