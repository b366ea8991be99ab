"""The table reader of every family: CSV, TSV, Parquet, xlsx, inline rows and data frames.

A spec declares a field as `TableSource`, and reads it in `load`:

    sites = read_table(self.sites, context.files, "problem.sites")
    names = sites.names("name", unique=True)
    capacity = sites.numbers("capacity", default=math.inf, minimum=0)
    site_of_row = costs.lookup("site", names, "site")

`InputTable` lists the accessors. `read_batches` yields a very long table as a series of `InputTable`s.
"""

from cutstream_problems.io.tables.reading import read_batches, read_table
from cutstream_problems.io.tables.source import TableFile, TableSource
from cutstream_problems.io.tables.table import Groups, InputTable

__all__ = ["Groups", "InputTable", "TableFile", "TableSource", "read_batches", "read_table"]
