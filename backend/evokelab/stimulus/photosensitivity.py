"""How a set of plans stands against the published photosensitivity limits."""

from collections.abc import Sequence

from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan


def hazard_summary(plans: Sequence[Plan], display: Display) -> list[str]:
    """Plain sentences for the warning page and the dashboard."""
    return []
