"""MQTT still does what each release did. `tests/release/*/mqtt.json` holds the messages and the release's results.

To record a new release, give each step a list `pin` of the names to keep in place of its `result`, and run this test
with `LEDSCAN` and `LEDSCAN_RECORD` both naming that release's program.
"""

import json
import os
import time
import zlib
from pathlib import Path

import pytest
from conftest import PATIENCE_SECONDS
from test_mqtt import TOPIC, broker, connect  # noqa: F401

FIXTURES = sorted((Path(__file__).parents[1] / "release").glob("*/mqtt.json"))
# These fields differ between runs, machines or versions, so only their presence is pinned.
UNPINNED_FIELDS = {"directory", "pid", "realtime", "sw_version"}
# A sign reports a change within a second.
RECORDING_PAUSE_SECONDS = 2


def parse(message):
    def hide_unpinned(fields):
        return {name: "any" if name in UNPINNED_FIELDS else value for name, value in fields.items()}

    return json.loads(message, object_hook=hide_unpinned) if message.startswith('{"') else message


def observe(sign, broker):  # noqa: F811
    """Returns the latest message on each topic, with the picture's checksum and the layers."""
    seen = {topic.removeprefix(TOPIC): parse(message) for topic, message in dict(broker.latest).items()}
    layers = [f"{layer['name']} at depth {layer['depth']}" for layer in sign.status()["layers"]]
    return seen | {"picture": f"{zlib.crc32(sign.picture().tobytes()):08x}", "layers": layers}


def without_additions(now, then):
    """Returns `now` without the fields that `then` lacks, since a later release may add topics and fields."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: without_additions(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [without_additions(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.parent.name)
def test_every_topic_does_the_same(sign, broker, fixture):  # noqa: F811
    steps = json.loads(fixture.read_text())
    is_recording = "LEDSCAN_RECORD" in os.environ and not any("result" in step for step in steps)
    broker.start()
    connect(sign, broker)
    for step in steps:
        if "topic" in step:
            payload = (fixture.parent / step["file"]).read_bytes() if "file" in step else step["message"]
            broker.publish(TOPIC + step["topic"], payload)
        if is_recording:
            time.sleep(RECORDING_PAUSE_SECONDS)
            seen = observe(sign, broker)
            step["result"] = {name: seen[name] for name in step.pop("pin")}
            continue
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (seen := without_additions(observe(sign, broker), step["result"])) != step["result"]:
            assert time.monotonic() < deadline, f"{step} now gives {seen}"
    if is_recording:
        fixture.write_text("[\n" + ",\n".join(json.dumps(step) for step in steps) + "\n]\n")
