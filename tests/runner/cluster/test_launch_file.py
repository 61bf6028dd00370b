"""cluster.yaml, as far as it can be checked with no cloud."""

import shlex
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[3]


@pytest.fixture
def config():
    return yaml.safe_load((CHECKOUT / "cluster.yaml").read_text())


def test_it_fits_rays_schema(config):
    pytest.importorskip("ray", config["docker"]["image"].partition(":")[2].partition("-")[0])
    from jsonschema import ValidationError
    from ray.autoscaler._private.util import prepare_config, validate_config

    validate_config(prepare_config(config))
    with pytest.raises(ValidationError):
        validate_config(prepare_config(config | {"max_worker": 1}))


def test_its_machines_fit_ec2s_schema_and_the_workers_are_spot(config):
    from botocore.session import Session
    from botocore.validate import validate_parameters

    request = Session().get_service_model("ec2").operation_model("RunInstances").input_shape
    for name, kind in config["available_node_types"].items():
        machine = kind["node_config"]
        validate_parameters(machine | {"MinCount": 1, "MaxCount": 1}, request)
        assert machine["InstanceType"] in request.members["InstanceType"].enum
        spot = machine.get("InstanceMarketOptions") == {"MarketType": "spot"}
        assert spot == (name != config["head_node_type"])


def test_ray_start_knows_its_options(config):
    from ray.scripts.scripts import start

    for key in ("head_start_ray_commands", "worker_start_ray_commands"):
        ray, verb, *options = shlex.split(config[key][-1])
        assert (ray, verb) == ("ray", "start")
        assert start.make_context("start", options).params["head"] == key.startswith("head")


def test_it_installs_this_checkout_on_a_ray_that_the_package_accepts(config):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    ((folder, source),) = config["file_mounts"].items()
    assert (CHECKOUT / source).samefile(CHECKOUT)
    assert config["setup_commands"][0].startswith(f'cd {folder} && pip install ".[s3]"')
    assert "s3" in project["optional-dependencies"]
    (ray,) = (Requirement(entry) for entry in project["dependencies"] if entry.startswith("ray"))
    assert config["docker"]["image"].partition(":")[2].partition("-")[0] in ray.specifier


def test_every_machine_names_its_image_and_workers_can_reach_the_bucket(config):
    kinds = config["available_node_types"]
    assert all(kind["node_config"]["ImageId"].startswith("ami-") for kind in kinds.values())
    from ray.autoscaler._private.aws.config import DEFAULT_RAY_INSTANCE_PROFILE

    profile = kinds["spot_worker"]["node_config"]["IamInstanceProfile"]
    assert profile == {"Name": DEFAULT_RAY_INSTANCE_PROFILE}
