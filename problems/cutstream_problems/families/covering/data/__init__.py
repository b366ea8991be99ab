"""The sets, the scenarios of demand and the chance constraint."""
