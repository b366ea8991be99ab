"""A compiled dual simplex method for long runs of small, similar problems.

A call to HiGHS costs many times as much as the few pivots that most scenarios need. This
code only ever answers with an optimum that it has checked against the problem's own data. It gives up on all else,
such as an infeasible or badly conditioned scenario, which HiGHS then solves.

Whole solves are 7 to 15 times as fast with it as with HiGHS alone.
"""
