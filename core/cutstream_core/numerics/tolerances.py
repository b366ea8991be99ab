"""Every tolerance that Cutstream shares, by its meaning.

A *relative* tolerance is a share of the sizes of the terms that make up a number. An *absolute* one applies only to a
scaled model, whose quantities are near `QUANTITY` and whose objective terms are near `TERM`.
"""

QUANTITY = 2.0**8
"""The size of a scaled model's values. It makes `PRIMAL` ten digits fine, and leaves five above rounding errors."""
FAR = 2.0**12 * QUANTITY
"""A sum that has held a value beyond this keeps rounding errors that come near `PRIMAL`."""
TERM = 2.0**12
"""The size of a typical cost times a typical value in a scaled model."""

# Relative tolerances.

ROUNDING = 1e-13
"""What rounding leaves of terms that cancel: a few hundred times the precision of a double."""
TIE = 1e-9
"""Results this close are equal. It outlasts long sums and linear solves, and is finer than any data."""
CHECKED = 1e-7
"""The last check lets a row or a bound be missed by this. It is just above all that the absolute tolerances allow."""
AGREEMENT = 1e-6
"""Two solves of one problem agree this well, given the tolerances below. A larger difference is a contradiction."""

CONTINUOUS_GAP = 1e-6
INTEGER_GAP = 1e-4
"""The default gaps, which are those that users know from LP and MIP solvers."""
ABSOLUTE_GAP = 1e-8
"""The default of the setting `absolute_gap`, in the user's money."""
TERMS_GAP = 1e-11
"""An objective whose terms cancel is known to this share of them, so no smaller gap is asked of it."""

WARNED_PROBABILITY_ERROR, REFUSED_PROBABILITY_ERROR = 1e-6, 0.05
"""How far probabilities may add up to something other than 1: the first by rounding, the second by no typing error."""

# Absolute tolerances.

PRIMAL = 1e-8
"""How far an LP solution may lie outside a row or a bound. A value this near to its bound is priced as on it."""
DUAL = 1e-9
"""How far a reduced cost may have the wrong sign. It is finer than `PRIMAL`, since a bound pays for it per unit."""
FINEST = 1e-10
"""The least tolerance that HiGHS accepts."""
VIOLATION = 1e-7
"""A master heeds a row that is violated by more. This is the solvers' own default, which their searches can hold."""
FEASIBILITY = 1e-6
"""How far a decision may lie outside a row or a bound. It is above `VIOLATION`, so that a cut can remove any other."""
INTEGRALITY = 1e-6
"""A value this near to a whole number is rounded. The rounded point is then priced and checked afresh."""
STRICT_INTEGRALITY = 1e-9
"""The same for a search whose solution did not survive rounding."""

SMALLEST_COEFFICIENT = 1e-12
"""HiGHS cannot be told to keep a coefficient up to this size."""
REACH = 1e3
"""A reduced cost with the wrong sign is charged for a move of this many times its column's value, or `QUANTITY`."""
