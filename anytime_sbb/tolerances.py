"""Every tolerance of the solver.

"Units" are the typical magnitudes that the scaling finds for each variable and row, so that
no tolerance depends on how the user scaled the model.
"""

INFINITY = 1e20
"""A bound of this size or more is no bound, as in the LP and MPS formats."""

WIDE = 1e3
"""A limit beyond this many units may only stand for "no limit", so no size is taken from it."""

ROW_FEASIBILITY = 5e-8
"""The most, relative to its terms, by which a row may be missed if no point meets it better."""

PRIMAL = 1e-9
"""How far, in units, a basic variable may pass its bound in the simplex method."""

ABSOLUTE = 1e-7
"""The same in the user's own numbers. It is the tighter one where thousandths ride on millions."""

FINEST = 1e-12
"""In units, the least that those two may come to."""

DUAL = 1e-11
"""A reduced cost below this share of the largest basic cost is not worth a pivot."""

PIVOT = 1e-9
"""The smallest tableau entry that may be a pivot."""

NEGLIGIBLE_ENTRY = 1e-14
"""A tableau entry below this is left over from cancellation."""

RESIDUAL = 1e-10
"""The relative residual of Ax = s above which the tableau is rebuilt from the data."""

WHOLE = 1e-6
"""How far from a whole number an LP's value may be, to be rounded and then checked against the rows."""

SNAP = 1e-11
"""A value this close to a bound, in units, is put on it, so that rounding pays no fixed charge."""

LAST_DIGITS = 1e-15
"""The relative error of a few operations on floats. Every bound is lowered by it, term by term."""

ROUNDING = 1e-13
"""The relative error that rounding leaves after a long computation."""

UNBOUNDED_RESIDUAL = 1e-9
"""A relative reduced cost that, as a last resort, counts as zero on a variable without a bound."""

HIGHS = 1e-9
"""The primal and dual feasibility tolerances that HiGHS is asked for."""

DESCENT = 1e-9
"""The relative decline along a ray that proves a problem unbounded."""

MARGIN = 1e-9
"""How far, in units, a computed limit on a variable is moved outward."""

EIGENVALUE_NOISE = 1e-6
"""A relative eigenvalue of the wrong sign that rounded data explains. It is charged to the bound."""

CONCAVITY = 1e-7
"""How far, relative to the values compared, a function may dip below a chord by rounding."""

DIP = 1e-9
"""A dip that is rounding whatever the values."""

DIFFERENCE_STEP = 1e-7
"""The step of a finite difference, in units."""

STEEP_STEP = 1e-6
"""The length, in units, of the chord that stands in for an infinite or unknown tangent."""

SUPPORT = 1e-9
"""A barycentric weight below this does not make a child of its own."""

ABOVE_ZERO = 1e-150
"""The lower end of a range that excludes zero, so that its fixed charge is certain."""
