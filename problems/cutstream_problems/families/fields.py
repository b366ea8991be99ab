"""The tables that a job's fields name."""

from cutstream_problems.io.tables import InputTable, read_table
from cutstream_problems.jobs.spec import Context, Spec


def field_table(spec: Spec, field: str, context: Context) -> InputTable:
    """Read the table in a field that is set. Errors name the field."""
    return read_table(getattr(spec, field), context.files, f"problem.{field}")
