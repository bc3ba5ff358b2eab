"""`serve --mqtt` against Mosquitto on loopback, watched and fed by the Paho client."""

import getpass
import io
import json
import re
import shlex
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import jinja2
import paho.mqtt.client as paho
import pytest
import yaml
from conftest import speckles, wait_until

EXAMPLE = Path(__file__).parents[2] / "examples/home"
TOPIC = "ledscan/hall"
DISCOVERY = "homeassistant/device/ledscan_hall/config"
PASSWORD = " pass:wörd# "


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Broker:
    """With a client that keeps the latest message of each topic that is not a command."""

    def __init__(self, scratch):
        self.scratch, self.port, self.process = scratch, free_port(), None
        self.log = scratch / "mosquitto.log"

    def start(self, settings=""):
        config = self.scratch / "mosquitto.conf"
        ours = f"per_listener_settings true\nuser {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n"
        config.write_text(f"{ours}allow_anonymous true\n{settings}")
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with self.log.open("w") as log:
            self.process = subprocess.Popen([program, "-c", config], stderr=log)
        self.latest = {}
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, message: self.latest.update({message.topic: message.payload.decode()})
        wait_until(self.connects)
        self.client.subscribe([(f"{TOPIC}/+", 0), ("homeassistant/device/#", 0)])
        self.client.loop_start()

    def connects(self):
        try:
            return self.client.connect("127.0.0.1", self.port) == 0
        except ConnectionRefusedError:
            return False

    def stop(self):
        if self.process:
            self.client.disconnect()
            self.client.loop_stop()
            self.process.terminate()
            self.process.wait()

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def set(self, control, payload, retain=False):
        self.publish(f"{TOPIC}/{control}/set", payload, retain)

    def reports(self, name, value):
        wait_until(lambda: self.latest.get(f"{TOPIC}/{name}") == value)

    def catch_up(self, percent):
        """Messages are taken in order, so all that came before this one have been."""
        self.set("brightness", str(percent))
        self.reports("brightness", str(percent))

    def cut_off(self):
        """Ends the sign's connection, by connecting under its name."""
        twin = paho.Client(paho.CallbackAPIVersion.VERSION2, re.findall(r" as (ledscan\w+)", self.log.read_text())[-1])
        twin.connect("127.0.0.1", self.port)
        self.reports("availability", "offline")
        twin.disconnect()


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def connect(sign, broker, *flags, **options):
    log = sign.start_serving("--mqtt", f"mqtt://127.0.0.1:{broker.port}", "--mqtt-topic", TOPIC, *flags, **options)
    broker.reports("availability", "online")
    return log


def layers(sign):
    return [layer["name"] for layer in sign.status()["layers"]]


def values(sign):
    return {line.split()[0]: line.split(" ago  ")[1] for line in sign.run("set").decode().splitlines()}


def png(picture):
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def test_the_example_shows_what_its_automations_send(sign, broker):
    temperature, door = (
        sign.picture_of("text", "21.5 °C", "--color=cyan"),
        sign.picture_of("text", "Door!", "--color=red"),
    )
    lines = shlex.split((EXAMPLE / "ledscan-serve").read_text(), comments=True)
    env = dict(line.split("=", 1) for line in lines)
    port, passwords = free_port(), sign.scratch / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "sign", env["LEDSCAN_MQTT_PASSWORD"]], check=True)
    broker.start(f"listener {port} 127.0.0.1\npassword_file {passwords}\n")
    assert "@homeassistant.local " in env["OPTIONS"]
    sign.start_serving(*env["OPTIONS"].replace("homeassistant.local", f"127.0.0.1:{port}").split(), env=env)
    broker.reports("availability", "online")

    templates = jinja2.Environment()
    templates.filters["to_json"] = json.dumps
    automations = iter(yaml.safe_load((EXAMPLE / "automations.yaml").read_text()))

    def trigger():
        data = next(automations)["actions"][0]["data"]
        payload = templates.from_string(data["payload"]).render(states=lambda _: "21.5")
        broker.publish(data["topic"], payload, data.get("retain", False))

    trigger()
    wait_until(lambda: sign.picture() == temperature)
    trigger()
    wait_until(lambda: sign.picture() == door)
    wait_until(lambda: sign.picture() == temperature)
    trigger()
    wait_until(lambda: sign.status()["brightness"] == 20)


def test_each_topic_draws_and_reports(sign, broker):
    words = ["{oops}", "42", '"Hi"']
    expected = [sign.picture_of("text", text) for text in words]
    broker.start()
    connect(sign, broker)
    for text, picture in zip(words, expected, strict=True):
        broker.set("text", text)
        broker.reports("text", text)
        assert sign.picture() == picture
    broker.set("text", json.dumps({"text": "é" * 300, "scroll": "left"}))
    broker.reports("text", "é" * 255)
    broker.set("picture", png(speckles(64, 32)))
    broker.reports("text", "")
    assert sign.picture() == speckles(64, 32)

    broker.set("text", '{"text": "x", "layer": "corner"}')
    wait_until(lambda: len(json.loads(broker.latest[f"{TOPIC}/state"])["layers"]) == 2)
    for control, payload, left in [("text", "", ["corner"]), ("clear", "corner", [])]:
        broker.set(control, payload)
        wait_until(lambda left=left: layers(sign) == left)
    broker.set("notice", "Hi")
    wait_until(lambda: layers(sign) == ["notice"])
    broker.set("clear", "{}")
    broker.catch_up(50)
    assert layers(sign) == []


def test_the_announced_entities_work_as_home_assistant_would_use_them(sign, broker):
    broker.start()
    connect(sign, broker)
    device = json.loads(broker.latest[DISCOVERY])
    assert device["device"]["identifiers"] and device["origin"]["name"]
    assert broker.latest[device["availability_topic"]] == "online"
    entities = {entity["platform"]: entity for entity in device["components"].values()}
    assert len({entity["unique_id"] for entity in entities.values()}) == 3
    light, text = entities["light"], entities["text"]
    assert light["brightness_scale"] == 100

    def light_is(power, percent):
        states = (light["state_topic"], light["brightness_state_topic"])
        wait_until(lambda: [broker.latest[topic] for topic in states] == [power, str(percent)])
        assert sign.status()["brightness"] == percent

    broker.publish(light["brightness_command_topic"], "30")
    broker.publish(light["command_topic"], "ON")
    light_is("ON", 30)
    broker.publish(light["command_topic"], "OFF")
    light_is("OFF", 0)
    broker.publish(light["command_topic"], "ON")
    light_is("ON", 30)
    sign.run("brightness", "70")
    light_is("ON", 70)
    broker.publish(text["command_topic"], "Hi")
    wait_until(lambda: broker.latest.get(text["state_topic"]) == "Hi")
    broker.publish(entities["notify"]["command_topic"], "Door")
    wait_until(lambda: layers(sign) == ["main", "notice"])


def test_it_announces_itself_after_each_restart_and_is_unavailable_when_dead(sign, broker):
    log = sign.start_serving("--mqtt", f"127.0.0.1:{broker.port}", "--mqtt-topic", TOPIC)
    wait_until(lambda: "no connection" in log())
    for _ in range(2):
        broker.stop()
        broker.start()
        broker.reports("availability", "online")
        del broker.latest[DISCOVERY]
    broker.publish("homeassistant/status", "online")
    wait_until(lambda: DISCOVERY in broker.latest)

    sign.daemon.kill()
    broker.reports("availability", "offline")
    sign.start("panel.kind=hub75")
    broker.reports("availability", "online")
    broker.catch_up(40)
    sign.server.kill()
    broker.reports("availability", "offline")


def test_retained_text_shows_at_the_start_and_retained_notices_are_not_replayed(sign, broker):
    broker.start()
    for control, payload in [("text", "Hi"), ("notice", "Old"), ("clear", "{}")]:
        broker.set(control, payload, retain=True)
    log = connect(sign, broker)
    broker.catch_up(41)
    assert layers(sign) == ["main"]

    broker.set("notice", '{"text": "New", "for": 600}', retain=True)
    wait_until(lambda: layers(sign) == ["main", "notice"])
    sign.run("clear")
    broker.cut_off()
    wait_until(lambda: log().count("notice/set: it was retained") == 2)
    broker.catch_up(42)
    assert layers(sign) == []


def test_a_bad_message_is_logged_and_changes_nothing(sign, broker):
    broker.start()
    log = connect(sign, broker)
    broker.set("text", "Hi")
    broker.reports("text", "Hi")
    before = sign.picture()
    for count, (control, payload) in enumerate(
        [
            ("text", "x" * 70_000),
            ("text", '{"text": "cut'),
            ("text", '{"text": "x", "color": "plaid"}'),
            ("text", '{"text": "x", "font": "../font.bdf"}'),
            ("notice", '{"text": "x", "for": -1}'),
            ("picture", png(speckles(64, 32))[:60]),
            ("brightness", "101"),
            ("brightness", "NaN"),
            ("power", "maybe"),
            ("clear", ""),
            ("clear", "nothing"),
        ],
        1,
    ):
        broker.set(control, payload)
        wait_until(lambda count=count: log().count("refused a message on") == count)
    assert (sign.picture(), sign.status()["brightness"], broker.latest[f"{TOPIC}/text"]) == (before, 100, "Hi")
    assert log().count("connected to") == 1


@pytest.mark.parametrize("control", ["picture", "brightness", "values"])
def test_a_huge_retained_message_is_never_read_and_does_not_keep_the_sign_away(sign, broker, control):
    broker.start()
    broker.set(control, bytes(60 << 20), retain=True)
    broker.set("text", "Hi", retain=True)
    log = connect(sign, broker, within=["prlimit", f"--as={80_000 << 10}"])
    broker.reports("text", "Hi")
    assert "the limit is 8 MiB" in log()
    # `values` is the last topic, so the sign can be online before that message ends a connection and loses a picture.
    wait_until(lambda: broker.set("picture", png(speckles(64, 32))) or sign.picture() == speckles(64, 32))
    assert "left out" not in log() and log().count("connected to") < 8
    assert int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{sign.server.pid}/status").read_text())[1]) < 50 << 10


def test_what_is_retained_while_the_daemon_is_down_shows_when_it_is_back(sign, broker):
    expected = sign.picture_of("text", "New")
    broker.start()
    broker.set("brightness", "30", retain=True)
    log = connect(sign, broker)
    broker.catch_up(60)
    sign.daemon.terminate()
    broker.reports("availability", "offline")
    broker.set("brightness", "90")
    broker.set("text", "New", retain=True)
    # The second refusal is of the broker's answer, when `serve` asks whether the text is retained.
    wait_until(lambda: log().count("text/set: no daemon") == 2)
    sign.start("panel.kind=hub75", "panel.width=64", "panel.height=32")
    broker.reports("text", "New")
    assert (sign.picture(), sign.status()["brightness"]) == (expected, 60)


def test_an_option_raises_the_limit_of_a_message(sign, broker):
    broker.start()
    broker.set("picture", png(speckles(64, 32)) + bytes(9 << 20), retain=True)
    connect(sign, broker, "--mqtt-max-message", "10")
    wait_until(lambda: sign.picture() == speckles(64, 32))


def test_a_retained_picture_that_makes_its_decoder_panic_costs_only_itself(sign, broker):
    broker.start()
    broker.set("picture", (Path(__file__).parents[1] / "signs/damaged.webp").read_bytes(), retain=True)
    log = connect(sign, broker)
    broker.catch_up(40)
    assert log().count("damaged") == 1


def test_a_burst_of_messages_does_not_cost_a_refresh_each(sign, broker):
    broker.start()
    connect(sign, broker)
    before = sign.status()["refreshes"]
    for count in range(500):
        broker.client.publish(f"{TOPIC}/brightness/set", str(1 + count % 50))
    broker.catch_up(77)
    assert sign.status()["refreshes"] - before < 400


def test_on_brings_back_the_brightness_from_before_a_restart(sign, broker):
    broker.start()
    connect(sign, broker)
    broker.catch_up(15)
    broker.set("power", "OFF")
    broker.reports("power", "OFF")
    sign.server.kill()
    broker.reports("availability", "offline")
    connect(sign, broker)
    broker.set("power", "ON")
    broker.reports("brightness", "15")


@pytest.mark.parametrize("is_there_at_the_start", [True, False])
def test_new_text_outlasts_an_older_retained_one_when_the_broker_restarts(sign, broker, is_there_at_the_start):
    keeping = f"persistence true\npersistence_location {broker.scratch}/\n"
    broker.start(keeping)
    if is_there_at_the_start:
        broker.set("text", "Old", retain=True)
    connect(sign, broker)
    if not is_there_at_the_start:
        broker.set("text", "Old", retain=True)
    broker.reports("text", "Old")
    broker.set("text", "New")
    broker.reports("text", "New")
    new = sign.picture()
    broker.stop()
    broker.start(keeping)
    wait_until(lambda: " as ledscan" in broker.log.read_text())
    wait_until(lambda: broker.set("brightness", "41") or broker.latest.get(f"{TOPIC}/brightness") == "41")
    assert (sign.picture(), broker.latest[f"{TOPIC}/text"]) == (new, "New")

    sign.run("text", "By hand")
    broker.reports("text", "")


def test_two_signs_with_one_prefix_name_the_duplicate_and_back_off(sign, broker):
    broker.start()
    logs = [connect(sign, broker), connect(sign, broker)]
    wait_until(lambda: all("duplicate" in log() and "The next try is in 4 s" in log() for log in logs))
    assert not any("mqtts://" in log() for log in logs)


def certify(folder, name, *options):
    request = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}".split()
    subprocess.run([*request, "-keyout", f"{name}.key", "-out", f"{name}.pem", *options], cwd=folder, check=True)
    return folder / f"{name}.pem"


def test_tls_takes_only_the_right_authority_name_and_password(sign, broker, tmp_path):
    authority, stranger = certify(tmp_path, "authority"), certify(tmp_path, "stranger")
    extensions = ["-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"]
    certificate = certify(tmp_path, "broker", "-CA", authority, "-CAkey", "authority.key", *extensions)
    port, passwords, secret = free_port(), tmp_path / "passwords", tmp_path / "secret"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "sign", PASSWORD], check=True)
    secret.write_bytes(f"\ufeff{PASSWORD}\r\n".encode())
    files = f"certfile {certificate}\nkeyfile {tmp_path}/broker.key\npassword_file {passwords}\n"
    broker.start(f"listener {port} 127.0.0.1\n{files}")

    right = {"LEDSCAN_MQTT_PASSWORD": PASSWORD}
    for host, flags, env, words in [
        ("localhost", ["--mqtt-ca-file", stranger], right, "UnknownIssuer"),
        ("localhost", [], right, "UnknownIssuer"),
        ("127.0.0.1", ["--mqtt-ca-file", authority], right, "not valid for name"),
        ("localhost", ["--mqtt-ca-file", authority], {"LEDSCAN_MQTT_PASSWORD": "wrong"}, "refuses the login"),
        ("localhost", ["--mqtt-ca-file", authority, "--mqtt-password-file", secret], {}, "connected to"),
        ("localhost", [], right | {"SSL_CERT_FILE": str(authority)}, "connected to"),
    ]:
        log = sign.start_serving("--mqtt", f"mqtts://sign@{host}:{port}", "--mqtt-topic", TOPIC, *flags, env=env)
        wait_until(lambda log=log: "MQTT:" in log() and log().endswith("\n"))
        assert words in log() and PASSWORD.strip() not in log()
        if words == "connected to":
            broker.reports("availability", "online")
            broker.catch_up(len(flags) + 1)
            sign.server.terminate()
            broker.reports("availability", "offline")
        sign.server.kill()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("mqtt://sign:secret@127.0.0.1", "LEDSCAN_MQTT_PASSWORD"),
        ("ws://127.0.0.1", "mqtts://"),
        ("mqtt://127.0.0.1 --mqtt-ca-file /dev/null", "mqtts://"),
        ("mqtts://127.0.0.1 --mqtt-ca-file /dev/null", "no certificate"),
        ("mqtt://sign@127.0.0.1 --mqtt-password-file /dev/null", "first line"),
        ("mqtt://127.0.0.1 --mqtt-topic signs/#", "wildcard"),
    ],
)
def test_bad_flags_are_refused_at_once(sign, broker, arguments, words):
    log = sign.start_serving("--mqtt", *arguments.replace("127.0.0.1", f"127.0.0.1:{broker.port}").split())
    assert sign.server.wait(30) == 2
    assert words in log() and "secret" not in log()


def test_values_come_from_the_signs_topic_and_from_followed_ones(sign, broker):
    flags = ["--mqtt-value=t=sensors/t", "--mqtt-value=room=zigbee/hall", "--mqtt-value=door=sensors/door"]
    flags.append("--mqtt-value-for=door=0.3")
    broker.start()
    broker.publish("sensors/door", "open", retain=True)
    broker.publish("sensors/t", "20.10", retain=True)
    log = connect(sign, broker, *flags)
    broker.publish("zigbee/hall", '{"humidity": 40}')
    broker.set("values", '{"buses": [7], "gone": 1}')
    for _ in range(3):
        broker.set("values", "oops")
    broker.catch_up(50)
    assert log().count("refused a message on ledscan/hall/values/set") == 1
    broker.set("values", '{"gone": null}')
    expected = {"buses": "[7]", "door": "(expired)", "room": '{"humidity":40}', "t": "20.10"}
    wait_until(lambda: values(sign) == expected)

    # An old retained message replaces no newer one, and gives a dead sensor no new lifetime.
    broker.publish("sensors/t", "22")
    wait_until(lambda: values(sign)["t"] == "22")
    broker.cut_off()
    broker.reports("availability", "online")
    broker.catch_up(51)
    assert values(sign) == expected | {"t": "22"}
    before = json.loads((sign.scratch / "ledscan/values").read_text())["values"]["door"]
    sign.server.kill()
    broker.reports("availability", "offline")
    connect(sign, broker, *flags)
    broker.catch_up(52)
    assert json.loads((sign.scratch / "ledscan/values").read_text())["values"]["door"] == before


def test_after_a_lost_connection_a_retained_value_counts_only_if_it_was_published_meanwhile(sign, broker):
    broker.start("log_type all\n")
    broker.publish("sensors/door", "open", retain=True)
    connect(sign, broker, "--mqtt-value=door=sensors/door")
    broker.publish("sensors/door", "shut", retain=True)
    broker.set("values", '{"price": 1}', retain=True)
    broker.set("values", '{"price": 2}')
    wait_until(lambda: values(sign) == {"door": '"shut"', "price": "2"})
    # The sign subscribes again, to learn which of the messages the broker has retained.
    wait_until(lambda: len(re.findall(r"to ledscan.* r1, .*sensors/door", broker.log.read_text())) == 2)
    broker.catch_up(50)

    sign.server.send_signal(signal.SIGSTOP)
    broker.cut_off()
    broker.publish("sensors/door", "open", retain=True)
    sign.server.send_signal(signal.SIGCONT)
    wait_until(lambda: values(sign)["door"] == '"open"')
    assert values(sign)["price"] == "2"
