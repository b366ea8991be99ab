"""Work that a long-lived process does ahead of its first job."""

from cutstream_core.report import Table
from cutstream_problems.jobs import kinds as registry
from cutstream_services.logs import log
from cutstream_services.storage.results import as_parquet


def import_families() -> None:
    """A family that cannot be imported fails its own jobs with the same error, and no others."""
    # Arrow imports more at its first table, pandas included where that is installed.
    as_parquet(Table("warm", "Warm", {"value": [0.0]}).to_arrow())
    for kind in registry.KINDS:
        try:
            registry.spec_class(kind)
        except Exception as error:
            log.error("Jobs of the kind %s cannot run: %r", kind, error)
