"""The parts of an objective as methods see them: with a curvature, values and underestimators."""
