import signal
from contextlib import suppress

import pytest

from cutstream import ServerError
from tests.support.server import Server, alive, can_unshare, family, kill, titled, wait_for
from tests.support.slow_jobs import ENDLESS, SLOW, assert_slow_optimum


def only_master(server):
    return wait_for(lambda: len(masters := server.masters_at_work()) == 1 and masters[0])


def test_a_killed_master_resumes_from_its_checkpoint(server, plants):
    job_id = server.client.submit(plants, SLOW).id
    server.await_checkpoint(job_id)
    only_master(server).kill()
    assert_slow_optimum(server.client.wait(job_id))
    job = server.client.status(job_id)
    assert (job.attempts, job.retries, job.resumptions) == (2, 1, 1)


def test_a_hung_master_is_replaced(server, plants):
    job_id = server.client.submit(plants, SLOW).id
    server.await_checkpoint(job_id)
    (master := only_master(server)).suspend()
    assert_slow_optimum(server.client.wait(job_id))
    assert any("did not answer" in message for message in server.messages(job_id))
    wait_for(lambda: not alive([master]))


def test_a_stop_keeps_the_best_decision_of_a_master_that_cannot_answer(server, plants):
    job_id = server.client.submit(plants, ENDLESS).id
    server.until(job_id, lambda job: job.progress.objective)
    (master := only_master(server)).suspend()
    server.client.stop(job_id)
    result = server.client.wait(job_id)
    assert (result.status, server.client.status(job_id).retries) == ("stopped", 0)
    assert result.objective > 0
    assert result.decision
    wait_for(lambda: not alive([master]))


def test_a_stop_inside_one_long_solver_call_ends_the_master(server, plants):
    job_id = server.client.submit(plants, ENDLESS | {"settings.method": "extensive"}).id
    server.until(job_id, lambda job: job.seconds > 2)
    master = only_master(server)
    server.client.stop(job_id)
    assert server.client.wait(job_id).status == "stopped"
    wait_for(lambda: not alive([master]))


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_job_outlives_a_faulty_worker(server, plants, fault):
    job_id = server.client.submit(plants, SLOW | {"settings.workers": 2}).id
    job = server.until(job_id, lambda job: len(job.progress.statistics.workers) == 2)
    workers = titled(family(server.process), "OracleActor")
    workers[0].send_signal(fault)
    assert_slow_optimum(server.client.wait(job_id))
    job = server.client.status(job_id)
    assert (job.attempts, job.granted_cpus) == (1, 2)
    assert job.progress.statistics.recoveries >= (fault == signal.SIGKILL)
    wait_for(lambda: not alive(workers))


def test_a_job_that_always_crashes_fails_with_its_cause_and_harms_no_other(server, plants):
    bystander = server.client.submit(plants, ENDLESS).id
    spared = only_master(server)
    doomed = server.client.submit(plants, ENDLESS).id
    while not server.client.status(doomed).state.finished:
        kill(master for master in server.masters_at_work() if master != spared)
        server.http.get(f"/v1/jobs/{doomed}", params={"wait": 0.2})
    with pytest.raises(ServerError, match=r"crashed in all of its 3 attempts: .*(died|killed|exit)"):
        server.client.wait(doomed)
    other = server.client.status(bystander)
    assert (other.state, other.attempts) == ("running", 1)


def test_a_master_that_died_while_idle_costs_no_retry(server, shop):
    wait_for(lambda: server.client.cluster().warm_masters >= 2)
    kill(titled(family(server.process), "MasterActor"))
    job_id = server.client.submit(shop).id
    assert server.client.wait(job_id).objective == pytest.approx(-150)
    assert server.client.status(job_id).attempts == 1


def test_a_damaged_checkpoint_means_a_restart_from_scratch(server, plants):
    job_id = server.client.submit(plants, SLOW).id
    checkpoint = server.await_checkpoint(job_id)
    server.client.stop(job_id)
    server.client.wait(job_id)
    checkpoint.write_bytes(checkpoint.read_bytes()[:-200])
    server.client.resume(job_id)
    result = server.client.wait(job_id)
    assert_slow_optimum(result)
    assert "The checkpoint is damaged, so the solve starts from scratch." in result.warnings
    assert server.client.status(job_id).resumptions == 0


@pytest.mark.skipif(not can_unshare(), reason="needs a mount namespace for a small disk")
def test_a_full_disk_gives_clear_errors_and_no_wrong_result(server, plants, shop):
    job_id = server.client.submit(plants, SLOW).id
    server.await_checkpoint(job_id)
    master, ballast = only_master(server), server.data / "ballast"
    try:
        with ballast.open("wb", buffering=0) as file:

            def is_full_and_solved():
                with suppress(OSError):
                    while True:
                        file.write(bytes(2**16))
                return master not in server.masters_at_work()

            wait_for(is_full_and_solved)
        response = server.upload(shop)
        assert (response.status_code, response.json()["error"]["code"]) == (507, "storage")
        assert server.http.get("/v1/jobs").status_code == 200
    finally:
        ballast.unlink()
    job = server.until(job_id, lambda job: job.state.finished)
    if job.error:
        assert "No space left on device" in job.error.message
        server.client.resume(job_id)
    assert_slow_optimum(server.client.wait(job_id))


def test_a_server_that_is_terminated_and_then_killed_loses_no_job(tmp_path, plants, shop):
    with Server(tmp_path / "server", "--cpus=1", "--checkpoint-every=0.2") as server:
        finished = server.client.submit(shop).id
        running, queued = server.client.submit(plants, SLOW).id, server.client.submit(shop).id
        server.await_checkpoint(running)
        assert server.end(signal.SIGTERM) == 0
        server.start()
        server.await_checkpoint(running)
        latest = server.client.submit(shop).id
        kill(family(server.process))
        server.process.wait()
        server.start()
        assert_slow_optimum(server.client.wait(running))
        job = server.client.status(running)
        assert (job.attempts, job.resumptions, job.interruptions, job.retries) == (3, 2, 1, 0)
        for job_id in (finished, queued, latest):
            assert server.client.wait(job_id).objective == pytest.approx(-150)
            assert server.client.status(job_id).attempts == 1
        assert server.end(signal.SIGKILL) == -signal.SIGKILL
