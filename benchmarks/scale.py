"""A model of a round's time on any number of actors, from costs measured on few."""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from cutstream_workers.dispatch import MESSAGE_SECONDS_PER_ACTOR
from cutstream_workers.splitting import Splitting


@dataclass(frozen=True)
class Load:
    """One round of a solve. The question goes out in every message, and the replies' bytes are those of all parts."""

    parts: int
    master_seconds: float
    worker_seconds: float
    question_bytes: float
    reply_bytes: float


@dataclass(frozen=True)
class Costs:
    """The seconds that the master's process spends on each message, shard and byte, and those of a lone call."""

    round_trip: float
    message: float
    shard: float
    byte: float

    @classmethod
    def of(cls, calibration: Mapping[str, Any]) -> Self:
        """Each cost is the difference between two rounds of `waiting.calibrate` that differ only in it."""
        lone, one, several, long = (calibration[name] for name in ("lone", "one each", "several each", "long"))

        def slope(low: Any, high: Any, field: str) -> float:
            return max(float((high["seconds"] - low["seconds"]) / (high["load"][field] - low["load"][field])), 0.0)

        shard = slope(one, several, "parts")
        message = max(slope(lone, one, "parts") - shard, 0.0)
        return cls(lone["seconds"], message, shard, slope(several, long, "reply_bytes"))


@dataclass(frozen=True)
class Forecast:
    master: float
    oracles: float
    """The time of the busiest actor, with its round trips."""
    traffic: float
    """The time that the master's process takes to send, receive and file everything."""

    @property
    def seconds(self) -> float:
        """Traffic overlaps the oracles' work, but for the half that starts the first actors or follows the last."""
        return self.master + max(self.traffic, self.oracles + self.traffic / 2)

    @property
    def bottleneck(self) -> str:
        shares = {"master": self.master, "oracles": self.oracles, "messages": self.traffic}
        return max(shares, key=shares.__getitem__)


def forecast(load: Load, costs: Costs, cores: int) -> Forecast:
    """The master shares a core with an actor, since it waits while they work. One core needs no messages."""
    if cores == 1:
        return Forecast(load.master_seconds, load.worker_seconds, 0.0)
    splitting = Splitting(load.parts, cores, remote=True)
    shards = splitting.revised(splitting.finest, load.worker_seconds)
    actors = min(cores, shards)
    most_shards, shard_seconds = math.ceil(shards / actors), load.worker_seconds / shards
    shards_per_message = math.ceil(MESSAGE_SECONDS_PER_ACTOR * cores / max(shard_seconds, 1e-9))
    trips = math.ceil(most_shards / shards_per_message)
    messages = min(trips * actors, shards)
    size = messages * load.question_bytes + load.reply_bytes
    traffic = messages * costs.message + shards * costs.shard + size * costs.byte
    return Forecast(load.master_seconds, most_shards * shard_seconds + trips * costs.round_trip, traffic)


def message_bytes(message: object) -> int:
    return len(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
