"""What the families' oracles have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.protocols import Answer, Oracles


def answers_in_order(oracles: Oracles, question: Callable[[Any], Answer]) -> list[Answer]:
    """Return the shards' answers in the order of their parts, which does not depend on the workers."""
    return [answer for _, answer in sorted(oracles.ask(question), key=lambda reply: reply[0].start)]


def is_integral(point: Vector) -> bool:
    return bool((point == np.rint(point)).all())
