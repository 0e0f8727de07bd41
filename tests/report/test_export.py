import importlib
import json
import math

import jsonschema
import pandas
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import make_reader

import carla_ssm as ssm
from carla_ssm.report.export import export
from carla_ssm.runlog.reader import TABLES
from carla_ssm.sources.trajectories import TrajectorySource
from tests.runlog.made import Script, log, moving, rear_end


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def actors(time):
        return [*rear_end(time, name="=1+1"), moving(3, time, 5, 9, 1, 1.0, shape=ssm.Circle(0.3), kind="walker")]

    road = ssm.Road.from_opendrive("straight")
    run = log(tmp_path_factory.mktemp("export") / "run", Script(actors, 3, roads=lambda time: road))
    export(run, run.folder / "export")
    return run


@pytest.mark.parametrize("name", TABLES)
def test_parquet_holds_the_tables(run, name):
    pandas.testing.assert_frame_equal(
        pandas.read_parquet(run.folder / "export" / f"{name}.parquet"), getattr(run, name)
    )


def test_states_hold_every_actor_with_names_as_text(run):
    exact = pandas.read_parquet(run.folder / "export/states.parquet")
    text = pandas.read_csv(run.folder / "export/states.csv")
    assert len(exact) == len(text) == 3 * 61
    assert (exact["name"][1], text["name"][1], text["kind"][2]) == ("=1+1", "'=1+1", "walker")
    assert exact["x"].tolist() == [x for frame in run.frames() for x in frame.scene.rows["x"]]


def test_exported_states_can_be_analyzed(run, tmp_path):
    again = log(tmp_path / "again", TrajectorySource(run.folder / "export/states.csv", ego="1"))
    assert again.ticks["ttc"].tolist() == pytest.approx(run.ticks["ttc"].tolist())


def decoder(schema):
    """From the file's own copy of the schema, as Foxglove decodes it, once that is seen to be the published one."""
    if schema.encoding == "jsonschema":
        return lambda data: jsonschema.validate(json.loads(data), json.loads(schema.data)) or json.loads(data)
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(schema.data).file:
        pool.Add(file)
    published = importlib.import_module(f"foxglove_schemas_protobuf.{schema.name.removeprefix('foxglove.')}_pb2")
    descriptor = pool.FindMessageTypeByName(schema.name)
    assert descriptor.file.serialized_pb == published.DESCRIPTOR.serialized_pb
    return message_factory.GetMessageClass(descriptor).FromString


def test_the_mcap_is_valid_in_foxgloves_schemas(run):
    topics = {}
    with (run.folder / "export/foxglove.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        decoders = {number: decoder(schema) for number, schema in reader.get_summary().schemas.items()}
        for schema, channel, message in reader.iter_messages():
            topics.setdefault(channel.topic, []).append(decoders[schema.id](message.data))
    assert [len(topics[name]) for name in ("/actors", "/tf", "/risk", "/road")] == [61, 61, 61, 1]
    ego, _, walker = topics["/actors"][20].entities
    assert (ego.timestamp.seconds, ego.cubes[0].pose.position.x, ego.cubes[0].size.x) == (1, 20, 4)
    assert walker.cylinders[0].pose.orientation.z == pytest.approx(math.sin(0.5))
    assert topics["/risk"][20]["ttc"] == 3 and topics["/road"][0].entities[0].lines and topics["/events"]


def test_the_command_writes_one_format_where_it_is_told(run, cli, tmp_path):
    assert cli("export", run.folder, "--format", "csv", "--out", "mine").returncode == 0
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["states.csv"]
    with pytest.raises(ssm.InputError, match="parquet, csv, mcap"):
        export(run, tmp_path, ["xlsx"])
