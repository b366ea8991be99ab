"""The `hub` kind: its fields, and the problem that they describe."""

from pydantic import ConfigDict

from cutstream_core.protocols import Problem, Study
from cutstream_problems.families.hub.spec.fields import EXAMPLE, HubFields
from cutstream_problems.families.hub.spec.loading import load
from cutstream_problems.jobs.spec import Context


class HubSpec(HubFields):
    """Choose hubs, and which demand to carry through one or two of them, for the most profit."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    def load(self, context: Context) -> Problem | Study:
        return load(self, context)
