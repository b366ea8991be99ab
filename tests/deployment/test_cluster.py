"""One cluster's life, in order: it grows, loses its nodes, and loses its head."""

import json

import pytest

from tests.support.commands import EXAMPLES
from tests.support.server import family, masters_at_work, titled, wait_for
from tests.support.slow_jobs import ENDLESS, SLOW, assert_slow_optimum, write_plants


@pytest.fixture
def plants(tmp_path):
    return write_plants(tmp_path)


def workers(stack, count):
    """Return that many worker nodes, once they have joined."""
    running = [each for each in stack.containers[2:] if not each.removed]
    running += [stack.run("ray-worker") for _ in range(count - len(running))]
    stack.wait_for(lambda: stack.client.cluster().cpus == count)
    return running


def busy_nodes(job):
    return {load.node for load in job.progress.statistics.workers if load.shards and load.name.startswith("actor")}


def test_a_job_waits_for_cpus_in_sight_of_the_autoscaler_and_spreads_onto_a_node_that_joins(stack, plants):
    job_id = stack.client.submit(plants, ENDLESS | {"settings.workers": 2}).id
    wait_for(lambda: ": 2 from request_resources" in stack.head.run("ray", "status", "--address=ray-head:6379").stdout)
    assert stack.client.status(job_id).state == "queued"
    workers(stack, 1)
    stack.until(job_id, lambda job: len(busy_nodes(job)) == 1)
    workers(stack, 2)
    stack.until(job_id, lambda job: len(busy_nodes(job)) == 2)
    assert list(stack.client.cluster().running[0].workers.values()) == [1, 1]
    stack.client.stop(job_id)
    assert stack.client.wait(job_id).objective > 0
    assert stack.client.status(job_id).attempts == 1


def test_the_health_checks_pass(stack):
    for container in [stack.head, stack.api, *workers(stack, 2)]:
        wait_for(container.is_healthy)


def test_the_command_line_solves_on_a_cluster_whose_head_is_elsewhere(stack):
    workers(stack, 2)
    flags = "--ray-address=ray-head:6379", "--workers=1", "--json"
    done = stack.api.run("cutstream", "solve", str(EXAMPLES / "bakery-orders"), *flags)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["status"], result["statistics"]["actors"]) == ("optimal", 1)


def test_a_job_outlives_the_node_of_a_worker(stack, plants):
    nodes = workers(stack, 2)
    job_id = stack.client.submit(plants, SLOW | {"settings.workers": 2}).id
    stack.until(job_id, lambda job: len(busy_nodes(job)) == 2)
    (lost,) = (node for node in nodes if not masters_at_work(node.home))
    assert titled(family(lost.process), "OracleActor")
    lost.remove()
    assert_slow_optimum(stack.client.wait(job_id))
    assert stack.client.status(job_id).attempts == 1


def freeze_master(stack, job_id, node):
    """Hold a job half-way, so that it cannot end before the fault."""
    stack.until(job_id, lambda job: job.progress.objective)
    (master,) = masters_at_work(node.home)
    master.suspend()


def test_a_job_outlives_the_node_of_its_master(stack, plants):
    (lost,) = workers(stack, 1)
    job_id = stack.client.submit(plants, SLOW).id
    freeze_master(stack, job_id, lost)
    lost.remove()
    stack.run("ray-worker")
    stack.wait_for(lambda: stack.client.status(job_id).state.finished)
    assert_slow_optimum(stack.client.result(job_id))
    assert stack.client.status(job_id).retries >= 1


def test_jobs_outlive_a_restart_of_the_head(stack, plants):
    (node,) = workers(stack, 1)
    running = stack.client.submit(plants, SLOW).id
    freeze_master(stack, running, node)
    stack.head.kill()
    queued = stack.client.submit(plants, SLOW).id
    stack.wait_for(lambda: stack.client.status(queued).state.finished)
    for job_id in (running, queued):
        assert_slow_optimum(stack.client.wait(job_id))
    assert stack.client.status(running).attempts > 1
