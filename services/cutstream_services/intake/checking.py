"""Turns what was uploaded into a stored job, or into an `InputError`. This runs in a checker process."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from cutstream_core.errors import InputError
from cutstream_core.result import Sense
from cutstream_core.settings import Settings
from cutstream_problems.io.files import LocalFiles, UploadedFiles
from cutstream_problems.io.formats.text import size_limit
from cutstream_problems.io.tables.decoding import read_known_text
from cutstream_problems.jobs import kinds as registry
from cutstream_problems.jobs.job import Job, parse_job, parse_job_text, read_job
from cutstream_problems.jobs.spec import Context
from cutstream_problems.jobs.text import load_document
from cutstream_services.bundle import Bundle
from cutstream_services.inputs import JOB_SUFFIXES
from cutstream_services.intake.submission import LONGEST_NAME, Accepted, Submission
from cutstream_services.options import Limits
from cutstream_services.records import MOST_WARNINGS, Checked
from cutstream_services.storage.atomic import flush, write_atomically
from cutstream_services.storage.folder import JobFolder

SHOWN_DESCRIPTION = 1000


def check(submission: Submission, limits: Limits) -> Accepted:
    """Read all of a job's input, and leave its folder on the disk as a master needs it."""
    folder, warnings = submission.folder, list[str]()
    files = UploadedFiles(folder.files)
    with size_limit(limits.unpacked):
        job = _example(submission.example, submission) if submission.example else _uploaded(submission)
        job = replace(job, name=submission.name or job.name)
        _check_limits(job, limits)
        problem = job.problem.load(Context(files, job.settings, warnings.append))
        bundle = Bundle.of(job, files)
    for path in sorted(folder.files.iterdir()):
        if path.name in bundle.files:
            flush(path)
        else:
            warnings.append(f"{path.name} was uploaded, but the job does not use it.")
            path.unlink()
    flush(folder.files)
    write_atomically(folder.job, bundle.encoded())
    checked = Checked(
        kind=bundle.document["problem"]["kind"],
        name=job.name or _default_name(bundle),
        description=job.description and job.description[:SHOWN_DESCRIPTION],
        sense=getattr(problem, "sense", Sense.MINIMIZE),
        settings=job.settings.model_copy(update={"start": None}),
        files=list(bundle.files),
        warnings=list(dict.fromkeys(warnings))[:MOST_WARNINGS],
    )
    return Accepted(checked, bundle.digest())


def job_schemas(prefix: str) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the name of each kind's JSON schema, and all schemas by name. References start with `prefix`."""
    specs = {kind: registry.spec_class(kind) for kind in registry.KINDS}
    models: list[type[BaseModel]] = [*specs.values(), Settings]
    references, schema = models_json_schema(
        [(model, "validation") for model in models], ref_template=prefix + "{model}"
    )
    names = {kind: references[spec, "validation"]["$ref"].removeprefix(prefix) for kind, spec in specs.items()}
    return names, schema["$defs"]


def _example(path: Path, submission: Submission) -> Job:
    """Copy an example before it is overridden, so that an override can name no other file of the server's."""
    bundle = Bundle.of(read_job(path), LocalFiles(path.parent))
    for name, source in bundle.files.items():
        shutil.copyfile(source, submission.folder.files / name)
    return parse_job(bundle.document, None, submission.overrides)


def _uploaded(submission: Submission) -> Job:
    job_file = submission.job_file or _job_among(submission.folder)
    uploads = sorted(path.name for path in submission.folder.files.iterdir() if path != job_file)
    lists = [name for name in uploads if name.lower().endswith((".smps", ".smps.gz"))]
    smps = lists if len(lists) == 1 and len(uploads) > 3 else uploads
    if job_file is None:
        if len(smps) not in (1, 3):
            cause = f"expected a job, or three SMPS files (core, time and stoch), and got {len(uploads)} files"
            raise InputError(cause, place="files")
        return parse_job({"problem": {"kind": "two-stage", "smps": smps}}, None, submission.overrides)
    text, overrides = read_known_text(job_file), dict(submission.overrides)
    job_file.unlink()
    if len(smps) in (1, 3) and _lacks_problem(text, job_file.name):
        overrides = {"problem.smps": smps} | overrides
    return parse_job_text(text, job_file.name, overrides)


def _job_among(folder: JobFolder) -> Path | None:
    found = sorted(path for path in folder.files.iterdir() if path.suffix.lower() in JOB_SUFFIXES)
    found = [path for path in found if path.stem.lower() == "job"] or found
    if len(found) > 1:
        raise InputError(f"{found[0].name} and {found[1].name} could both be the job; send it as `job`", place="files")
    return found[0] if found else None


def _lacks_problem(text: str, file: str) -> bool:
    document = load_document(text, file)
    return isinstance(document, Mapping) and document.keys() <= {"settings", "name", "description"}


def _check_limits(job: Job, limits: Limits) -> None:
    if len(job.name or "") > LONGEST_NAME:
        raise InputError(f"has more than {LONGEST_NAME} characters, which is the limit", place="name")
    if (job.settings.samples or 0) > limits.samples:
        raise InputError(f"is more than {limits.samples:,}, which is this server's limit", place="settings.samples")


def _default_name(bundle: Bundle) -> str | None:
    """Name a job after its longest file name, which for SMPS is the one that tells instances apart."""
    return max((name.partition(".")[0] for name in bundle.files), key=len, default=None)
