"""Pictures of results. They need matplotlib: `pip install "anytime-sbb[plot]"`."""

from anytime_sbb.plot.flow import flow

__all__ = ["flow"]
