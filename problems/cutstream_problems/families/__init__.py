"""The problems that have a structure of their own. Every family has these rooms, or those of them that it needs.

Each room is a module or a package, and imports only from those below it:

- `generators` write random instances as job folders.
- `spec` has the fields of the job, and loads the problem that they describe.
- `reading` turns the job's tables into data.
- `methods` direct several solves, or search in a way that only this family can.
- `problem` is what the master sees.
- `report` makes the tables and pictures, and `heuristics` find good decisions.
- `oracle` turns a point into values and cuts, and `extensive` writes the whole problem as one model.
- `data` holds the instance as arrays, and the rules on the decisions.
"""
