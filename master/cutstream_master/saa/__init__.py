"""Sample average approximation: solves independent samples, and says what they show about the true distribution.

The result's objective, bound and gap are those of the sample that gave the decision, so they are exact and mean what
they do in any sampled job. All that is said about the whole distribution is in `estimates`.
"""

from cutstream_core.errors import InputError
from cutstream_core.protocols import ChanceConstrained, Resampling, Solver
from cutstream_core.result import Result
from cutstream_master.saa.chance import ChanceStudy
from cutstream_master.saa.expectation import ExpectationStudy


def replicate(job: object, solver: Solver) -> Result:
    if isinstance(job, ChanceConstrained):
        return ChanceStudy(job, solver).result()
    if isinstance(job, Resampling):
        return ExpectationStudy(job, solver).result()
    cause = "this job has no distribution from which to draw independent samples"
    raise InputError(cause, place="settings.replications")
