"""Random `logit` instances."""

from pathlib import Path

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.jobs.generated import write_job


def segment_pricing(folder: Path, *, size: int = 2, segments: int = 3, seed: int = 0) -> Path:
    """Prices of `size` products for segments that differ so much in what they pay that there are local optima.

    The first segment pays about 4 and the last about 16, and a segment is the larger the less it pays.
    """
    if min(size, segments) < 1 or seed < 0:
        raise InputError("size and segments must be positive, and seed not negative")
    random = np.random.default_rng(seed)
    products, names = [f"P{number + 1}" for number in range(size)], [f"S{number + 1}" for number in range(segments)]
    means = np.geomspace(4, 16, segments)
    sensitivities = (random.uniform(4, 8, segments) / means).round(3)
    terms = [(segment, "none", "", 0.0) for segment in names]
    for segment, mean, sensitivity in zip(names, means, sensitivities, strict=True):
        for product in products:
            appeal = round(sensitivity * mean * random.uniform(0.7, 1.3), 3)
            terms += [(segment, product, "", appeal), (segment, product, product, -sensitivity)]
    tables = {
        "decisions": {"name": products, "min": [0] * size, "max": [25] * size},
        "segments": {"name": names, "size": np.rint(4000 / means**1.3 * random.uniform(0.7, 1.3, segments))},
        "utilities": dict(zip(("segment", "option", "decision", "coefficient"), zip(*terms, strict=True), strict=True)),
        "objective": {"option": products, "decision": products, "coefficient": [1] * size},
    }
    name = f"Pricing {size} products for {segments} segments"
    return write_job(folder, name, {"kind": "logit", "sense": "maximize"}, tables)  # type: ignore[arg-type]


GENERATORS = {"segment-pricing": segment_pricing}
