"""A small SMPS problem in several spellings."""

import numpy as np

from cutstream_problems.stochastic.distribution import Enumerated

CORE = """\
NAME shop
ROWS
 N cost
 L budget
 L stock
 G need
COLUMNS
 buy cost 2 budget 1
 buy stock -1
 sell cost -5 stock 1
 sell need 1
 rush cost 9 need 1
RHS
 LIMITS budget 100 need 10
BOUNDS
 UP BND sell 50
ENDATA
"""
LP_CORE = """\
min
 cost: 2 buy - 5 sell + 9 rush
st
 budget: buy <= 100
 stock: -buy + sell <= 0
 need: sell + rush >= 10
bounds
 sell <= 50
end
"""
TIME = "TIME shop\nPERIODS\n buy budget NOW\n sell stock LATER\nENDATA\n"
EXPLICIT_TIME = """\
TIME shop
PERIODS EXPLICIT
 NOW
 LATER
ROWS
 cost NOW
 budget NOW
 stock LATER
 need LATER
COLS
 buy NOW
 sell LATER
 rush LATER
ENDATA
"""
INDEP = "INDEP DISCRETE\n RHS need 20 LATER 0.25\n RHS need 30 LATER 0.75"
BLOCKS = "BLOCKS DISCRETE\n BL b LATER 0.25\n RHS need 20\n BL b LATER 0.75\n RHS need 30"
SCENARIOS = "SCENARIOS DISCRETE\n SC low ROOT 0.25 LATER\n RHS need 20\n SC high 'ROOT' 0.75 LATER\n RHS need 30"


def write_smps(folder, stoch=INDEP, core=CORE, time=TIME):
    paths = folder / "shop.cor", folder / "shop.tim", folder / "shop.sto"
    for path, text in zip(paths, (core, time, f"STOCH shop\n{stoch}\nENDATA\n"), strict=True):
        path.write_text(text)
    return paths


def table(program):
    """Return a row for each scenario: its probability, then its values."""
    scenarios = Enumerated(program.distribution)
    probabilities, values = scenarios.take(range(scenarios.count))
    return np.column_stack([probabilities, values]).tolist()
