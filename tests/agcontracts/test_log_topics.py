"""Bags and flight logs: whose clock counts, which element is which, and what cannot be read."""

import bz2
import gzip
import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter

import ltl
from agcontracts import Contract
from agcontracts.signals.readers import bags, compression
from tests.support.commands import cli, written
from tests.support.recordings import bag, comparable, opened, ulog, values

pytestmark = pytest.mark.usefixtures("folder")

STORAGES = ["MCAP", "SQLITE3", "ros1"]
STOPS = "G (stop = 1 -> F[0..1 s] moving = 0)"


def judged(clause, log, domain=float, **options):
    system = dict.fromkeys(options["columns"].values(), domain)
    return Contract((), clause, system=system, period=0.1).judge(log, **options)


def refusal(*args, **options):
    with pytest.raises(ltl.InputError) as caught:
        judged(*args, **options)
    return str(caught.value)


def listed(path, *flags):
    found = cli("signals", path, *flags, "--json").json
    return {signal["name"]: signal for signal in found["signals"]}, " ".join(found["notices"])


class Ros:
    """Makes messages from the classes of a type store."""

    def __init__(self, types):
        self._types = types

    def __call__(self, kind, *fields):
        return self._types[kind.replace("/", "/msg/")](*fields)

    def header(self, seconds, frame=""):
        stamp = self("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))
        return self("std_msgs/Header", stamp, frame)

    def joints(self, seconds, names, positions):
        arrays = (np.array(each, float) for each in (positions, [], []))
        return self("sensor_msgs/JointState", self.header(seconds), list(names), *arrays)

    def frames(self, seconds, *links):
        turn = self("geometry_msgs/Quaternion", 0, 0, 0, 1)
        moves = (
            self(
                "geometry_msgs/TransformStamped",
                self.header(seconds, parent),
                child,
                self("geometry_msgs/Transform", self("geometry_msgs/Vector3", x, 0, 0), turn),
            )
            for parent, child, x in links
        )
        return self("tf2_msgs/TFMessage", list(moves))


def recorded(messages, storage="MCAP", compressed=None):
    """`messages` gives topics, seconds and messages, in any order."""

    def timed(types):
        rows = sorted(messages(Ros(types)), key=lambda row: row[1])
        return [(topic, round((1000 + time) * 1e9), message) for topic, time, message in rows]

    return bag(Path("drive.bag" if storage == "ros1" else "drive"), storage, timed, compressed)


JOINTS = {"columns": {"js.position[0]": "stop", "js.position[b]": "moving"}}


def simulated(ros, others=()):
    """At twice real time: by its stamps the stop takes 1.6 s, and by the recorder 0.8 s."""
    yield from (("/js", i / 20, ros.joints(i / 10, "ab", [i >= 5, i < 21])) for i in range(40))
    yield from (("/plain", time, ros("std_msgs/Float64", 1)) for time in others)


@pytest.mark.parametrize("storage", STORAGES)
def test_time_names_the_clock_of_a_bag(storage):
    path = recorded(lambda ros: simulated(ros, [0, 1]), storage)
    found = judged(STOPS, path, **JOINTS)
    assert found.verdict == "pass" and "runs 2 times as fast" in found.notes[0]
    for name in ("header.stamp", "/js.header.stamp", "stamp"):
        found = judged(STOPS, path, **JOINTS, time=name)
        assert (found.verdict, found.stamp, found.notes) == ("fail", 1.5, ())
    assert "no topic has a field `time`" in judged(STOPS, path, **JOINTS, time="time").notes[0]
    assert "`/js` has no field `header.stmp`" in refusal(STOPS, path, **JOINTS, time="header.stmp")
    mixed = {"js.position[0]": "stop", "plain.data": "moving"}
    assert "`/plain` has no field" in refusal(STOPS, path, columns=mixed, time="header.stamp")
    assert listed(path, "--time", "header.stamp")[0]["js.position[a]"]["rate"] == 10


def test_a_topic_that_stops_is_a_gap_on_its_own_clock_too():
    path = recorded(lambda ros: simulated(ros, np.arange(0, 5.01, 0.1)))
    found = judged("G stop < 2", path, **JOINTS, time="header.stamp")
    assert found.verdict == "inconclusive" and "silent from 3.9 s to 10 s" in found.reason


def test_stamps_that_are_never_set_are_refused():
    path = recorded(lambda ros: [("/js", i / 10, ros.joints(0, "ab", [0, 0])) for i in range(9)])
    assert "is never set in `/js`" in refusal(STOPS, path, **JOINTS, time="header.stamp")


def test_a_number_in_a_message_may_be_its_time():
    path = recorded(lambda ros: [("/n", i, ros("std_msgs/Int64", 100 * i)) for i in range(9)])
    options = {"columns": {"n.data": "v"}, "time": "data"}
    assert "say with --time-unit" in refusal("G v < 300", path, **options)
    assert judged("G v < 300", path, **options, time_unit="ms").stamp == 0.3


def x_of(label):
    return {"columns": {f"tf.transforms[{label}].transform.translation.x": "x"}}


@pytest.mark.parametrize("time", [None, "header.stamp"])
@pytest.mark.parametrize("storage", STORAGES)
def test_frames_that_share_a_topic_are_kept_apart(monkeypatch, storage, time):
    monkeypatch.setattr(bags, "_ROWS", 7)

    def messages(ros):
        for t in np.arange(20) / 10:
            yield "/tf", t, ros.frames(t, ("base", "wheel", 0.2), ("map", "arm", 1))
            yield "/tf", t + 0.01, ros.frames(t, ("/odom", "/base", 9), ("base", "arm", 2))

    path = recorded(messages, storage)
    assert judged("G F[0..0.5 s] x <= 1", path, **x_of("base"), time=time).verdict == "fail"
    for label, x in (("base", 9), ("wheel", 0.2), ("odom>base", 9), ("map>arm", 1)):
        assert judged(f"G x = {x}", path, **x_of(label), time=time).verdict == "pass"
    for label, better in (("0", "wheel"), ("arm", "map>arm")):
        assert f"as in `tf.transforms[{better}]." in refusal("G x > 5", path, **x_of(label))
    assert "did you mean `tf.transforms[base]." in refusal(
        "G x > 5", path, **x_of("bse"), time=time
    )
    found, notices = listed(path)
    assert {name.split(".")[1] for name in found} == {"transforms[base]", "transforms[wheel]"}
    assert "name the one" in notices and cli("signals", path, "--json").json["rows"] == 40


def test_a_position_is_read_while_it_means_one_element():
    path = recorded(lambda ros: [("/tf", t, ros.frames(t, ("a", "b", 9))) for t in (0, 0.1)])
    assert judged("G x = 9", path, **x_of(0)).verdict == "pass"


def test_frames_that_are_spelt_alike_are_not_mixed():
    rows = enumerate(["base_link", "base/link"])
    path = recorded(lambda ros: [("/tf", i / 10, ros.frames(0, ("a", x, i))) for i, x in rows])
    assert "is ambiguous" in refusal("G x = 0", path, **x_of("base_link"))


def test_joints_go_by_their_names_in_any_order():
    orders = [("ab", [1, 2]), ("ba", [2, 1]), ("c", [3])] * 5
    path = recorded(lambda ros: [("/js", i / 30, ros.joints(0, *x)) for i, x in enumerate(orders)])
    assert judged("G v = 2", path, columns={"js.position[b]": "v"}).verdict == "pass"
    assert "`js.position[a]`" in refusal("G v = 2", path, columns={"js.position[0]": "v"})


def test_names_within_names():
    def messages(ros):
        for i in range(6):
            pairs = [ros("diagnostic_msgs/KeyValue", k, v) for k, v in (("a", "1"), ("b", f"{i}"))]
            pairs = pairs[:: 1 if i % 3 else -1]
            status = ros("diagnostic_msgs/DiagnosticStatus", 0, "xy"[i % 2], "", "", pairs)
            yield "/d", i / 20, ros("diagnostic_msgs/DiagnosticArray", ros.header(0), [status])

    columns = {"d.status[y].values[b].value": "v"}
    assert values(opened(recorded(messages), {"v": int}, columns=columns)) == {"v": [1, 3, 5]}


def test_sensors_that_share_a_topic_are_kept_apart():
    def messages(ros):
        for i in range(20):
            header = ros.header(i / 20, ["left", "right"][i % 2])
            yield "/heat", i / 20, ros("sensor_msgs/Temperature", header, 90 * (i % 2), 0)
            yield "/count", i / 20, ros("sensor_msgs/Temperature", ros.header(0, f"f{i}"), 1, 0)

    path = recorded(messages)
    assert "`heat[left].temperature`" in refusal("G v < 9", path, columns={"heat.temperature": "v"})
    for signal, verdict in (("heat[left]", "pass"), ("heat[right]", "fail"), ("count", "pass")):
        assert judged("G v < 9", path, columns={f"{signal}.temperature": "v"}).verdict == verdict
    assert "take turns on `/heat`" in listed(path)[1]


def with_arrays(kind, arrays):
    """A log in which `a.raw` and `a.flags` have these lengths, and its options."""
    rows = [{"raw": [1] * size, "flags": [True] * size} for size in arrays]
    if kind in STORAGES:

        def messages(ros):
            for i, row in enumerate(rows):
                fields = np.array(row["raw"], np.uint8), np.array(row["flags"], bool)
                yield "/a", i / 10, ros("car/Raw", 0, *fields)

        return recorded(messages, kind), {}
    table = [{"t": i / 10, "a": row} for i, row in enumerate(rows)]
    if kind == "parquet":
        pd.DataFrame(table).to_parquet("log")
    else:
        written("".join(json.dumps(row) + "\n" for row in table), "log")
    return "log", {"time": "t"}


@pytest.mark.parametrize("hold", [(), "v"])
@pytest.mark.parametrize("kind", ["MCAP", "ros1", "parquet", "jsonl"])
def test_an_array_that_becomes_empty_has_no_value(kind, hold):
    path, options = with_arrays(kind, [1] * 10 + [0] * 6 + [1] * 3)
    number = options | {"columns": {"a.raw[0]": "v"}, "hold": hold}
    flag = options | {"columns": {"a.flags[0]": "v"}, "hold": hold}
    found = comparable(values(opened(path, {"v": int}, **number)))
    assert found == {"v": [1] * 10 + ["NaN"] * 6 + [1] * 3}
    assert judged("G v = 1", path, **number).verdict == "inconclusive"
    assert judged("G (isnan(v) | v = 1)", path, **number).verdict == "pass"
    assert "`a.flags[0]` has no value at 1 s" in judged("G v", path, bool, **flag).reason
    assert "has no value at 1 s" in judged("G v = 1", path, **number, nan="missing").reason
    assert judged("G[1.2 s..1.4 s] !v", path, bool, **flag).verdict == "inconclusive"
    assert judged("G[1.7 s..1.8 s] !v", path, bool, **flag).verdict == "fail"
    assert judged("G v", path, bool, **flag, end=0.9).verdict == "pass"
    assert judged("!v", path, bool, **flag, start=1.15, end=1.45).verdict == "inconclusive"


@pytest.mark.parametrize(("storage", "value"), [("MCAP", 200), ("SQLITE3", 200), ("ros1", -56)])
def test_a_byte_has_a_sign_only_in_ros_1(storage, value):
    arrays = np.array([200], np.uint8), np.array([], bool)
    path = recorded(lambda ros: [("/a", 0, ros("car/Raw", -56, *arrays))], storage)
    log = opened(path, {"a_level": int, "a_raw_0": int})
    assert values(log) == {"a_level": [value], "a_raw_0": [value]}


DATA = {"columns": {"car/gap.data": "v"}}
CDR = [b"\0\1\0\0" + np.float64(v).tobytes() for v in (1, 2, 3)]


def mcap_file(schema=("ros2msg", b"???"), encoding="cdr", own=None, **options):
    """Written by another library than the bags are. `/car` has the given schema."""
    with open("drive.data", "wb") as stream:
        writer = McapWriter(stream, **options)
        writer.start()
        *definition, spelt, messages = own or ("std_msgs/msg/Float64", "ros2msg", "cdr", CDR)
        good = writer.register_schema(*definition, b"float64 data")
        bad = writer.register_schema("other/msg/Thing", *schema)
        channels = writer.register_channel("/car/gap", spelt, good)
        other = writer.register_channel("/car", encoding, bad)
        for i, data in enumerate(messages):
            writer.add_message(channels, i * 10**8, data, 0)
            writer.add_message(other, i * 10**8, b"\0\1\0\0", 0)
        writer.finish()
    return "drive.data"


@pytest.mark.parametrize(
    ("schema", "encoding", "cause"),
    [
        (("ros2msg", b"float64 ??? !"), "cdr", "is not understood"),
        (("ros2msg", b"other/Missing part"), "cdr", "is not understood"),
        (("ros2idl", b"\xff module"), "cdr", "is not understood"),
        (("unknown", b""), "cdr", "does not define `other/msg/Thing`"),
        (("jsonschema", b"{}"), "json", "only ROS messages are read, and it is in `json`"),
        (("ros2msg", b"float64 data"), "cdr", "message 1 does not fit its definition"),
    ],
)
def test_a_topic_that_cannot_be_read_leaves_the_others(schema, encoding, cause):
    path = mcap_file(schema, encoding)
    assert values(opened(path, {"v": int}, **DATA)) == {"v": [1, 2, 3]}
    message = refusal("G v > 0", path, columns={"car.data": "v"})
    found, notices = listed(path)
    assert cause in message and "damaged" not in message
    assert cause in notices and list(found) == ["car/gap.data"]


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.LZ4},
        {"use_chunking": False},
        {"index_types": IndexType.NONE},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
        {"own": ("std_msgs/Float64", "ros1msg", "ros1", [data[4:] for data in CDR])},
    ],
    ids=str,
)
def test_mcap_however_it_was_written(options):
    assert values(opened(mcap_file(**options), {"v": int}, **DATA)) == {"v": [1, 2, 3]}


def test_chunks_that_overlap_are_read_in_the_order_of_mcaps_own_reader():
    times = np.arange(300) + np.random.default_rng(0).integers(0, 40, 300)
    with open("drive.mcap", "wb") as stream:
        writer = McapWriter(stream, chunk_size=400)
        writer.start()
        schema = writer.register_schema("std_msgs/msg/Float64", "ros2msg", b"float64 data")
        channels = [writer.register_channel(topic, "cdr", schema) for topic in ("/car/gap", "/x")]
        for i, time in enumerate(times.tolist()):
            data = CDR[0][:4] + np.float64(i).tobytes()
            writer.add_message(channels[i % 3 == 0], time * 10**8, data, 0)
        writer.finish()
    with open("drive.mcap", "rb") as stream:
        theirs = [m for _, _, m in make_reader(stream).iter_messages(["/car/gap"])]
    signal = opened("drive.mcap", {"v": int}, **DATA).signal("v")
    assert signal.clock.times.read(0, 200).tolist() == [m.log_time for m in theirs]
    ours = zip(signal.clock.times.read(0, 200), signal.series.values.read(0, 200), strict=True)
    assert set(ours) == {(m.log_time, np.frombuffer(m.data[4:])[0]) for m in theirs}


def gaps(ros):
    yield from (("/car/gap", i / 10, ros("std_msgs/Float64", i + 1)) for i in range(3))
    yield "/a", 0, ros("car/Raw", 0, np.zeros(0, np.uint8), np.zeros(0, bool))


def test_a_definition_that_the_recorder_did_not_find():
    with closing(sqlite3.connect(recorded(gaps, "SQLITE3") / "drive.db3")) as base, base:
        base.execute(
            "update message_definitions set encoding='unknown', encoded_message_definition=''"
        )
    assert values(opened("drive", {"v": int}, **DATA)) == {"v": [1, 2, 3]}
    assert "`/a` is left out: the bag does not define `car/msg/Raw`" in listed("drive")[1]


def test_the_last_messages_of_a_killed_recorder_are_in_its_journal():
    with closing(sqlite3.connect(path := recorded(gaps, "SQLITE3") / "drive.db3")) as base:
        base.execute("pragma journal_mode=wal")
        with base:
            base.execute("insert into messages values (9, 1, 1000300000000, ?)", CDR[:1])
        assert values(opened(path, {"v": int}, **DATA)) == {"v": [1, 2, 3, 1]}


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_compressed_bag_and_each_of_its_files(storage, mode):
    folder = recorded(gaps, storage, mode)
    for path in (folder, *folder.iterdir()):
        assert values(opened(path, {"v": int}, **DATA)) == {"v": [1, 2, 3]}


POSITIONS = ["pos:uint64_t timestamp;uint64_t timestamp_sample;uint64_t unset;float z;"]
Z = {"columns": {"pos.z": "z"}}


def flight(others=(), more=b""):
    """Each z is logged half as long after the start as it was measured."""
    rows = [(20 * 10**6 + i * 50_000, 20 * 10**6 + i * 10**5, 0, i < 15) for i in range(40)]
    topics = {(f"t{i}", 0): ("", [(t,) for t in some]) for i, some in enumerate(others)}
    formats = [f"{name}:uint64_t timestamp;" for name, _ in topics]
    return ulog([*POSITIONS, *formats], topics | {("pos", 0): ("QQf", rows)}, more)


@pytest.mark.parametrize("codec", [gzip, bz2, lzma, compression.zstd("")], ids=lambda c: c.__name__)
def test_any_log_may_be_compressed(monkeypatch, tmp_path, codec):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    frame = pd.DataFrame({"timestamp": np.arange(40) / 20, "pos.z": [1] * 15 + [0] * 25})
    for data in (frame.to_csv().encode(), frame.to_json().encode(), frame.to_parquet(), flight()):
        path = written(packed := codec.compress(data), "log.z")
        assert judged("G z = 1", path, **Z, time="timestamp").step == 8
        assert "log.z: this compressed file is cut short" in refusal(
            "G z < 2", written(packed[:-9], "log.z"), **Z, time="timestamp"
        )
    message = refusal("G z < 2", written(codec.compress(b"pos.z\nx\n"), "log.z"), **Z)
    assert message.startswith("log.z:2:1") and not list(scratch.iterdir())


def test_time_names_the_clock_of_a_flight_log():
    path, clause = written(flight([[20 * 10**6, 21 * 10**6]]), "f.ulg"), "F[0..1 s] z = 0"
    assert judged(clause, path, **Z).verdict == "pass"
    assert judged(clause, path, **Z, time="timestamp").verdict == "pass"
    for name in ("timestamp_sample", "pos.timestamp_sample"):
        assert judged(clause, path, **Z, time=name).verdict == "fail"
    assert "is never set" in refusal(clause, path, **Z, time="unset", time_unit="us")
    both = {"pos.z": "z", "t0.timestamp": "y"}
    assert "`t0` has no field" in refusal("G z < y", path, columns=both, time="timestamp_sample")


@pytest.mark.parametrize(
    "stale",
    [
        [[1200 * 10**6]],
        [[1200 * 10**6 + i for i in range(5)]],
        [[(1200 + 100 * i) * 10**6] for i in range(6)],
        [[17 * 10**14 + i * 10**4 for i in range(200)]],
    ],
)
def test_stamps_from_another_boot_or_computer_are_no_silence(stale):
    assert judged("G z < 2", written(flight(stale), "f.ulg"), **Z).verdict == "pass"


def test_a_topic_that_starts_after_a_needed_one_has_stopped_shows_the_silence():
    formats = [f"{name}:uint64_t timestamp;float z;" for name in ("pos", "late")]
    topics = {
        (name, 0): ("f", [(start + i * 10**5, 0) for i in range(20)])
        for name, start in (("pos", 0), ("late", 60 * 10**6))
    }
    assert "silent" in judged("G z < 2", written(ulog(formats, topics), "f.ulg"), **Z).reason


def test_the_recorded_flight_by_the_times_of_its_samples(corpora):
    from pyulog import ULog

    path, signal = corpora / "flight" / "mission1.ulg", "vehicle_local_position"
    data = ULog(str(path), [signal]).data_list[0].data
    for field in ("timestamp", "timestamp_sample"):
        options = {"columns": {f"{signal}.z": "z"}, "time": field}
        assert judged("G -z <= 120", path, **options).verdict == "pass"
        stamp = Fraction(int(data[field][(-data["z"] > 2.5).argmax()]), 10**6)
        assert judged("G -z <= 2.5", path, **options).stamp == float(stamp)


def test_a_limit_is_not_called_damage():
    with closing(sqlite3.connect("other.db3")) as base:
        base.execute("create table t (x)")
    newer = bytearray(flight())
    newer[28] = 1  # a flag that no reader knows yet
    unclosed = recorded(gaps, "ros1").read_bytes()
    at = unclosed.index(b"index_pos=") + 10
    for path, cause in (
        ("other.db3", "not that of a ROS 2 bag"),
        (written(bytes(newer), "new.ulg"), "uses a feature that is not read"),
        (written(unclosed[:at] + bytes(8) + unclosed[at + 8 :], "a.bag.active"), "rosbag reindex"),
        (written(b"PARE" + bytes(99), "log.parquet"), "an encrypted Parquet file"),
    ):
        assert cause in (message := refusal("G z < 2", path, **Z)) and "damaged" not in message
