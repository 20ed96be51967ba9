from anytime_sbb.cli import launch

launch()
