"""Every tolerance that bears on what is valid or proven, with its reason. Each is a share of the value at hand."""

TARGET_TOLERANCE = 1e-9  # a target is met this close, since sums of real amounts are never exact
SLACK = 1e-11  # the same within a method; so much finer that whatever a method accepts passes the check
LIMIT_TOLERANCE = 1e-12  # a limit is kept this close, so that the order of a sum cannot decide
PROOF_TOLERANCE = 1e-9  # what "optimal" allows where the costs have no common step
AUDIT_TOLERANCE = 1e-8  # above that, so that the audit objects to no proof that the product accepts
FINEST_STEP = 1e-14  # a common step that is less than this of the cost is lost in its rounding
STEP_TOLERANCE = 1e-4  # a bound must pass a multiple of the step by this much of it, to be rounded up to the next
ROUNDING = 1e-13  # the error of a long sum of doubles
DUAL_ROUNDING = 1e-15  # taken off a bound, for each of its terms
INTEGRALITY_TOLERANCE = 1e-8  # asked of solvers: times the large m of (6), their usual one lets a cycle through
SOLVER_TOLERANCE = 1e-7  # by how much a solver may break a row, or overstate a bound
NEGLIGIBLE = 1e-6  # above any solver's tolerance: a smaller violation, fraction or change is noise
COORDINATE_TOLERANCE = 1e-9  # lengths and areas this close are equal, since coordinates are rounded
TIE_DECIMALS = 9  # scores that agree so far are tied, whatever the order of their sums
TINY = 1e-300  # added where a zero would be divided by, or dropped from a sparse matrix
