"""Pictures of results. They need matplotlib, which the extra `[plot]` installs."""

from anytime_sbb.plot.convergence import convergence
from anytime_sbb.plot.flow_map import flow
from anytime_sbb.plot.subdivision import subdivision

__all__ = ["convergence", "flow", "subdivision"]
