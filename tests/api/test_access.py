import os
import subprocess
from contextlib import suppress

import psutil
import pytest

from cutstream_api.access import ADMIN, Access, User, read_tokens
from cutstream_api.app import ROUTES
from cutstream_core.errors import InputError
from tests.support.commands import COMMAND
from tests.support.server import Api, alive, family
from tests.support.slow_jobs import ENDLESS

TOKEN = "0123456789abcdef"
PUBLIC = {"/", "/dashboard/{path:path}", "/v1/session", "/healthz", "/readyz", "/openapi.json"}
OPERATIONS = [(method, route.path) for module in ROUTES for route in module.router.routes for method in route.methods]


@pytest.mark.parametrize("token", [None, "not-the-right-token-at-all"])
def test_only_the_public_routes_answer_without_a_valid_token(server, token):
    stranger = Api(server.url, token).http
    for method, path in OPERATIONS:
        assert stranger.request(method, path).status_code == 401 or path in PUBLIC, path
    session = stranger.get("/v1/session").json()
    assert (session["token_required"], session["user"]) == (True, None)
    assert [stranger.get(path).status_code for path in ("/", "/healthz", "/readyz")] == [200] * 3


def test_a_token_sees_only_its_own_jobs_and_an_admin_all(server, plants):
    ada, ben = server.users["ada"], server.users["ben"]
    job_id = ada.client.submit(plants, ENDLESS, name="secret", idempotency_key="shared").id
    ada.until(job_id, lambda job: job.state == "running")
    for method, path in OPERATIONS:
        if path.startswith("/v1/jobs/{id}"):
            assert ben.http.request(method, path.format(id=job_id, name="decision")).status_code == 404, path
    for address in ("/v1/jobs", "/v1/jobs?owner=ada", "/v1/cluster", "/metrics"):
        seen = ben.http.get(address).text
        assert job_id not in seen
        assert "secret" not in seen
    assert ben.client.submit(plants, ENDLESS, name="secret", idempotency_key="shared").id != job_id
    assert [job["id"] for job in server.http.get("/v1/jobs?owner=ada").json()["jobs"]] == [job_id]
    assert ada.http.get("/v1/session").json()["user"] == server.client.status(job_id).owner == "ada"


def test_no_process_of_the_server_inherits_its_token(server):
    environments = []
    for process in alive(family(server.process)[1:]):
        with suppress(psutil.NoSuchProcess):
            environments.append(process.environ())
    assert environments
    assert not [environment for environment in environments if "CUTSTREAM_TOKEN" in environment]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1234"}, 200),
        ({"Host": "[::1]:1234", "Origin": "http://[::1]:1234"}, 200),
        ({"Host": "plans.test", "Origin": "https://plans.test"}, 200),
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "other.test", "Origin": "http://other.test"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_server_on_loopback_refuses_foreign_hosts_and_origins(idle_server, headers, status):
    assert idle_server.http.get("/v1/jobs", headers=headers).status_code == status


def test_a_server_without_tokens_says_so(idle_server):
    assert idle_server.http.get("/v1/session").json()["token_required"] is False


def test_another_address_needs_tokens_or_the_opt_out():
    with pytest.raises(InputError, match="--no-auth"):
        Access.of("0.0.0.0", None, None, [], opted_out=False)
    assert Access.of("0.0.0.0", None, None, [], opted_out=True).user(None) == ADMIN
    guarded = Access.of("0.0.0.0", TOKEN, None, [], opted_out=False)
    assert [guarded.user(token) for token in (TOKEN, TOKEN[:-1], "", None)] == [ADMIN, None, None, None]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_names_users_and_admins(tmp_path, encoding):
    (tmp_path / "tokens").write_text(f"# staff\r\n\r\nada\t{TOKEN}\r\n ops {TOKEN}x admin\r\n", encoding)
    access = Access(read_tokens(tmp_path / "tokens"))
    assert (access.user(TOKEN), access.user(f"{TOKEN}x")) == (User("ada"), User("ops", admin=True))


@pytest.mark.parametrize("text", ["", TOKEN, "ada short", f"ada {TOKEN} root", f"ada {TOKEN}\nben {TOKEN}"])
def test_a_faulty_token_file_is_refused_without_showing_a_token(tmp_path, text):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(InputError) as caught:
        read_tokens(tmp_path / "tokens")
    assert TOKEN not in str(caught.value)


def test_a_second_server_cannot_use_the_same_data_folder(idle_server):
    command = [*COMMAND, "serve", "--port=0", f"--data-dir={idle_server.data}"]
    second = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"CUTSTREAM_TOKEN": ""})
    assert (second.returncode, "Another server is using" in second.stderr) == (1, True)
