import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from kubernetes_validate import utils as kubernetes
from typer.main import get_command

from cutstream.cli import build

ROOT = Path(__file__).resolve().parents[2]
TOOLS = Path(sys.executable).parent
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
LISTED = yaml.safe_load((ROOT / "k8s" / "kustomization.yaml").read_text())["resources"]
RESOURCES = [resource for name in LISTED for resource in yaml.safe_load_all((ROOT / "k8s" / name).read_text())]


def of_kind(kind):
    return [resource for resource in RESOURCES if resource["kind"] == kind]


API = of_kind("Deployment")[0]["spec"]["template"]
RAY = of_kind("RayCluster")[0]["spec"]
RAY_GROUPS = [RAY["headGroupSpec"], *RAY["workerGroupSpecs"]]
PODS = [API, *(group["template"] for group in RAY_GROUPS)]


def test_the_dockerfile_passes_hadolint():
    linted = subprocess.run([TOOLS / "hadolint", ROOT / "Dockerfile"], capture_output=True)
    assert (linted.returncode, linted.stdout) == (0, b"")


def test_the_image_is_not_root_and_keeps_ray_silent():
    text = (ROOT / "Dockerfile").read_text()
    for needed in ("USER 10001", "/ray_bootstrap_config.yaml", "RAY_USAGE_STATS_ENABLED=0", "RAY_AUTH_MODE=token"):
        assert needed in text
    assert "RAY_USAGE_STATS_REPORT_URL=none" in text


def test_the_build_context_holds_all_that_the_wheel_is_made_of():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {f"!{Path(path).parts[0]}" for path in [*wheel["packages"], *wheel["force-include"]]}
    assert needed <= set((ROOT / ".dockerignore").read_text().splitlines())


def test_compose_publishes_only_the_api_and_keeps_its_data():
    services = COMPOSE["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert services["api"]["volumes"] == ["data:/data"]
    assert COMPOSE["networks"]["ray"]["internal"]
    assert services["ray-head"]["networks"] == services["ray-worker"]["networks"] == ["ray"]


def test_the_kustomization_lists_every_file():
    assert {*LISTED, "kustomization.yaml"} == {path.name for path in (ROOT / "k8s").iterdir()}


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda each: f"{each['kind']}-{each['metadata']['name']}")
def test_a_resource_fits_the_strict_schema_of_kubernetes(resource):
    """KubeRay's own schema is not at hand, so of a RayCluster the pods are checked."""
    checked = [resource]
    if resource["kind"] == "RayCluster":
        checked = [{"apiVersion": "v1", "kind": "Pod", **group["template"]} for group in RAY_GROUPS]
    for each in checked:
        assert kubernetes.validate(each, kubernetes.latest_version(), strict=True)


def test_every_pod_is_limited_probed_fenced_and_not_root():
    fence = of_kind("NetworkPolicy")[0]["spec"]["podSelector"]["matchLabels"]
    for pod in PODS:
        (container,) = pod["spec"]["containers"]
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert container["resources"]["limits"].keys() == {"cpu", "memory"}
        assert {"livenessProbe", "readinessProbe"} <= container.keys()
        assert fence.items() <= pod["metadata"]["labels"].items()


def test_every_ray_process_gets_its_token_from_the_secret():
    (secret,) = of_kind("Secret")
    for container in [RAY["autoscalerOptions"], *(pod["spec"]["containers"][0] for pod in PODS)]:
        (source,) = (entry["valueFrom"] for entry in container["env"] if entry["name"] == "RAY_AUTH_TOKEN")
        assert source["secretKeyRef"]["name"] == secret["metadata"]["name"]
        assert secret["data"][source["secretKeyRef"]["key"]] == ""


def test_the_commands_in_kubernetes_use_options_that_exist():
    flags = API["spec"]["containers"][0]["command"][2:]
    given = get_command(build()).commands["serve"].make_context("serve", flags).params
    assert given["ray_address"] == f"{of_kind('RayCluster')[0]['metadata']['name']}-head-svc:6379"
    known = set(re.findall(r"--[\w-]+", subprocess.check_output([TOOLS / "ray", "start", "--help"], text=True)))
    assert {f"--{name}" for group in RAY_GROUPS for name in group["rayStartParams"]} <= known
