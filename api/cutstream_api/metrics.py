"""Prometheus metrics, and a log line for each request."""

import logging
import time
from collections.abc import Iterator
from http import HTTPMethod

from fastapi import Response
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cutstream_services.logs import log
from cutstream_services.records import JobState
from cutstream_services.service import Service

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


class Metrics(Collector):
    """The counters of jobs come from the store, so they outlast restarts."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = registry = CollectorRegistry()
        self.requests = Counter(
            "cutstream_http_requests", "Requests.", ["method", "route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "cutstream_http_request_seconds", "The time until an answer starts.", ["method", "route"], registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def response(self) -> Response:
        return Response(generate_latest(self._registry), media_type=_TEXT_FORMAT)

    def collect(self) -> Iterator[Metric]:
        totals, capacity = self._service.store.totals(), self._service.supervisor.capacity
        jobs = GaugeMetricFamily("cutstream_jobs", "Stored jobs.", labels=["state"])
        finished = CounterMetricFamily("cutstream_jobs_finished", "Jobs that have ended.", labels=["state"])
        for state, count in self._service.store.counts().items():
            jobs.add_metric([state], count)
            if state.finished:
                finished.add_metric([state], totals.get(state, 0))
        yield from (jobs, finished)
        for name, text, total in (
            ("jobs_submitted", "Accepted jobs.", totals.get("submitted", 0)),
            ("attempts", "Masters started on a job.", totals.get(JobState.RUNNING, 0)),
            ("retries", "Masters that crashed and were replaced.", totals.get("retries", 0)),
            ("interruptions", "Jobs under which the server or Ray went down.", totals.get("interruptions", 0)),
            ("solve_seconds", "The time spent solving.", totals.get("milliseconds", 0) / 1000),
        ):
            yield CounterMetricFamily(f"cutstream_{name}", text, total)
        for name, text, value in (
            ("ready", "Whether Ray is connected.", capacity.ready),
            ("nodes", "Live Ray nodes.", len(capacity.nodes)),
            ("cpus", "The cluster's CPUs.", capacity.cpus),
            ("reserved_cpus", "The shares of running jobs.", capacity.reserved_cpus),
            ("wanted_cpus", "What running and queued jobs ask for.", capacity.wanted_cpus),
            ("warm_masters", "Idle masters that are ready for a job.", capacity.warm_masters),
        ):
            yield GaugeMetricFamily(f"cutstream_{name}", text, value)


class Observer:
    """Labels hold a route's pattern and never its path, so their number is bounded."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, answered = time.perf_counter(), False

        async def observed_send(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                self._observe(scope, message["status"], time.perf_counter() - started)
            await send(message)

        try:
            await self._app(scope, receive, observed_send)
        except Exception:
            if scope["type"] == "http" and not answered:
                self._observe(scope, 500, time.perf_counter() - started)
            raise

    def _observe(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.seconds.labels(method, route).observe(seconds)
        routine = method == "GET" and (status < 400 or route == "/readyz")
        fields = {"method": method, "path": scope["path"], "status": status, "seconds": round(seconds, 4)}
        log.log(logging.DEBUG if routine else logging.INFO, "Request.", extra=fields)
