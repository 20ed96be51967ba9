"""The parts of the yardstick, `studies.field`."""
