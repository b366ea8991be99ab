"""The margins that only this method has. Each is a share of a range or of a value, so none has a unit."""

OUTWARD = 1e-12
"""A derived bound is moved outward by this share of the numbers that went into it, which covers a long row's errors."""
FIXED = 1e-12
"""A result with a smaller relative width, such as the share of a hopeless option, is held well enough by its bounds."""
SMALLEST_FLAW = 1e-8
"""A relation that is missed by less than this share of its result's range is not worth a split."""
SMALLEST_VIOLATION = 2e-7
"""A share of a result's range. The solver's tolerance hides a tangent that is violated by less."""
