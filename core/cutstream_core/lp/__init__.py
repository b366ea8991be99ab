"""The only code that calls HiGHS and SCIP, and that decides whether to believe them."""
