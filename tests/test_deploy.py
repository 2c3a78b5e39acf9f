import shutil
import subprocess
import sys
from importlib.metadata import version

import yaml
from hosts import DEPLOY
from needs import need


def test_the_scripts_pass_shellcheck():
    shellcheck = need(shutil.which("shellcheck"), "shellcheck")
    scripts = [DEPLOY / "ray-node", DEPLOY / "slurm.sbatch", DEPLOY.parent / ".ci/run"]
    finished = subprocess.run([shellcheck, *scripts], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout


def test_compose_follows_its_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    finished = subprocess.run([*check, DEPLOY / "compose.yaml"], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout


def test_compose_has_no_open_port_no_default_secret_and_no_root():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert set(services) == {"postgres", "head", "worker"}
    for service in services.values():
        assert "ports" not in service
        assert service.get("user") or service["image"] == "bigm"
        for name, value in service["environment"].items():
            assert ":?" in value if "PASSWORD" in name or "TOKEN" in name else True
    assert "\nUSER 1000\n" in (DEPLOY / "Dockerfile").read_text()


def test_the_ray_job_has_a_token_and_no_root():
    cluster = yaml.safe_load((DEPLOY / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert (cluster["authOptions"]["mode"], cluster["rayVersion"]) == ("token", version("ray"))
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    for group in [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]:
        assert group["template"]["spec"]["securityContext"]["runAsNonRoot"]
        # With `latest`, a node that joins late could have other code.
        assert group["template"]["spec"]["containers"][0]["image"] == f"bigm:{version('bigm')}"
