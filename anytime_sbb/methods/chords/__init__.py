"""The method `piecewise`: a MILP over the chords of each cost. It starts from the first box."""
