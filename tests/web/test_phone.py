"""A sign that is run from a phone, and judged by what its panel shows."""

import json
import os
import re
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from browser import TOKEN, open_browser  # noqa: F401
from conftest import speckles, wait_until
from PIL import Image, ImageDraw
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from test_mqtt import free_port

EXAMPLES = Path(__file__).parents[2] / "examples"
THREE = """# Our window
seconds = 600

# The first
[[slide]]
text = "One"
Colour = "red"   # loud
gap = 3

[[slide]]
text = "Two"

[[slide]]
text = "Three"
"""
SET_INPUT = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input', {bubbles: true}))"


class Phone:
    """It finds controls by the words that a person, or a screen reader, knows them by."""

    def __init__(self, sign, page):
        self.sign, self.page, self.driver, self.port = sign, page, page.driver, free_port()
        self.folder = sign.scratch / "sign"
        self.folder.mkdir()
        self.playlist = self.folder / "playlist.toml"
        # The sign's clock says a little after noon.
        self.zone = {"TZ": f"SIGN{time.gmtime().tm_hour - 12:+}"}
        page.resize("phone")

    def serve(self, token=""):
        flags = ["--http", str(self.port), "--playlist", self.playlist]
        log = self.sign.start_serving(*flags, env={"LEDSCAN_TOKEN": token} | self.zone)
        wait_until(lambda: "the page is at" in log())

    def play(self):
        self.player = self.sign.spawn("play", self.playlist, stderr=subprocess.DEVNULL, env=self.zone)

    def start(self, text=None):
        if text:
            self.playlist.write_text(text)
            self.play()
        self.serve()
        self.driver.get(f"http://127.0.0.1:{self.port}/")
        self.control("Slides")

    def first_shown(self, xpath):
        def look():
            try:
                found = self.driver.find_elements(By.XPATH, xpath)
                return next((one for one in found if self.driver.execute_script(is_shown, one)), None)
            except StaleElementReferenceException:
                return None

        is_shown = "return arguments[0].checkVisibility() && !arguments[0].disabled"
        return wait_until(look)

    def control(self, words):
        named = f"normalize-space()='{words}' or @aria-label='{words}' or .//strong='{words}'"
        return self.first_shown(f"//*[self::button or self::a or self::summary or self::input][{named}]")

    def tap(self, *names):
        for words in names:
            control = self.control(words)
            self.driver.execute_script("arguments[0].scrollIntoView({block: 'nearest'})", control)
            control.click()

    def field(self, label):
        return self.first_shown(f"//label[normalize-space(text())='{label}']/*[not(self::span)]")

    def fill(self, **fields):
        for label, value in fields.items():
            field = self.field(label.replace("_", " "))
            if field.tag_name == "select":
                Select(field).select_by_visible_text(value)
            elif field.get_property("type") in ("time", "date", "datetime-local"):
                # A phone has a picker for these.
                self.driver.execute_script(SET_INPUT, field, value)
            else:
                field.clear()
                field.send_keys(value)

    def act(self, number, action):
        menu = self.control(f"Move, copy, pause or delete slide {number}")
        if menu.get_attribute("aria-expanded") == "false":
            self.tap(menu.accessible_name)
        before = self.page.find("#done").text
        self.tap(f"{action} {'with ' * (action in ('Up', 'Down'))}slide {number}")
        wait_until(lambda: self.page.find("#done").text not in (before, ""))

    def save(self):
        self.tap("Save")
        self.control("Add a slide")

    def says(self, selector, words):
        self.page.wait_for_words(selector, words)

    def shows(self, picture):
        wait_until(lambda: self.sign.picture() == picture)

    def titles(self):
        return self.driver.execute_script(
            "return [...document.querySelectorAll('#slides strong')].map(e => e.textContent)"
        )

    def inspect(self, name):
        """Saves a screenshot, and checks that the view fits, can be touched, and passes axe's accessibility rules."""
        time.sleep(0.7)
        self.driver.save_screenshot(Path(os.environ["SCREENSHOTS"]) / f"phone-{name}.png")
        assert self.driver.execute_script("return document.documentElement.scrollWidth") <= 360
        too_small = """return [...document.querySelectorAll('main :is(input, select, textarea, button, a, summary)')]
            .filter(e => e.checkVisibility({contentVisibilityAuto: true}) && !e.closest('.check'))
            .filter(e => e.offsetHeight < 40 || e.offsetWidth < 36)
            .map(e => e.outerHTML)"""
        assert self.driver.execute_script(too_small) == []
        self.driver.execute_cdp_cmd("Runtime.evaluate", {"expression": Path(os.environ["AXE"]).read_text()})
        audit = "return axe.run({preload: false}).then(r => r.violations.map(v => [v.id, v.nodes.map(n => n.html)]))"
        assert self.driver.execute_script(audit) == []


@pytest.fixture
def phone(sign, page):
    return Phone(sign, page)


def test_from_an_empty_folder_to_a_sign_with_a_logo_opening_hours_and_a_live_value(sign, phone):
    logo = sign.picture_of("show", EXAMPLES / "shop/logo.png")
    is_open, price = sign.picture_of("text", "OPEN", "--color", "green"), sign.picture_of("text", "Tea 3.50")
    phone.start()
    phone.says("#reasons", "The player is not running")
    phone.inspect("empty")

    phone.tap("Add a slide")
    phone.inspect("kinds")
    phone.tap("Picture")
    phone.field("Upload…").send_keys(str(EXAMPLES / "shop/logo.png"))
    wait_until(lambda: phone.field("Picture").get_property("value") == "logo.png")
    phone.fill(Seconds="1")
    phone.inspect("picture-form")
    assert not phone.playlist.exists()
    phone.save()
    phone.play()
    phone.shows(logo)

    phone.tap("Add a slide", "Text")
    phone.fill(Words="OPEN", Colour="Green", Seconds="1")
    preview = "return document.querySelector('#preview canvas').toDataURL()"
    wait_until(lambda: lit_dots(phone.driver.execute_script(preview)) == is_open)
    phone.inspect("text-form")
    phone.tap("Add hours")
    phone.fill(From="08:00", Until="18:00")
    phone.save()
    phone.shows(is_open)

    phone.tap("Add a slide", "Text")
    phone.fill(Words="Closed", Colour="Red")
    phone.tap("Sunday", "Add hours", "Add dates")
    phone.fill(From="18:00", Until="08:00", First_day="2027-01-01", Last_day="2027-12-31")
    phone.field("Every year").click()
    phone.inspect("when")
    phone.save()
    phone.says("#slides li:nth-child(3)", "Not due until")

    phone.tap("Add a slide", "Live value")
    phone.fill(Words="Tea {{ price }}", Seconds="1")
    phone.says("#preview", "The value price is missing")
    phone.save()
    phone.says("#reasons", "Slide 4 is left out. The value price is missing")
    phone.inspect("missing-value")
    phone.tap("Set it")
    phone.fill(Value="3.50", Keep_it_for="1 hour")
    phone.tap("Set value")
    phone.shows(price)
    phone.says("#values", "s ago · for 59 min more")
    phone.inspect("values")

    phone.tap("Slides")
    for number in (1, 2, 4):
        phone.says(f"#slides li:nth-child({number})", "Showing now")
    wait_until(lambda: len(phone.driver.find_elements(By.CSS_SELECTOR, "#slides canvas")) == 4)
    phone.tap("Move, copy, pause or delete slide 2")
    phone.inspect("slides")
    assert phone.playlist.read_text().split("\n\n")[2].splitlines() == [
        "[[slide]]",
        'text = "Closed"',
        'color = "red"',
        'days = "mon-sat"',
        'hours = "18:00-08:00"',
        'dates = "1 Jan to 31 Dec"',
    ]


def lit_dots(data_url):
    picture = Image.open(urllib.request.urlopen(data_url)).convert("RGB").resize((64, 32), Image.Resampling.NEAREST)
    return picture.point(lambda value: value * (value > 24))


def test_every_other_kind_of_slide_has_a_form(sign, phone):
    (phone.folder / "offer.txt").write_text("2 for 1")
    offer, over = sign.picture_of("text", "2 for 1"), sign.picture_of("text", "Over")
    sign.run("text", "20", "--window", "64x16", "--layer", "top")
    both = sign.picture_of("text", "Hi", "--at", "0,16", "--window", "32x16", "--color", "blue")
    phone.start("seconds = 0.5\nslide = []")
    phone.tap("Add a slide", "Text file")
    phone.fill(File="offer.txt")
    phone.save()
    phone.shows(offer)

    phone.tap("Add a slide", "Countdown")
    phone.fill(Or_pick_a_day_and_a_time="2020-01-01T18:00", Words_at_zero="Over")
    phone.inspect("countdown-form")
    phone.save()
    phone.shows(over)

    phone.tap("Add a slide", "Several things")
    # This clock shows the century, so that its picture is known.
    phone.fill(Format="%C", Words="Hi", Its_kind="Picture")
    phone.tap("Add the part", "Remove part 3")
    wait_until(lambda: "Part 3" not in phone.page.find("#slide-form").text)
    Select(phone.driver.find_elements(By.CSS_SELECTOR, "#slide-form [name=color]")[1]).select_by_value("blue")
    width = phone.driver.find_elements(By.XPATH, "//label[.='Width']/input")[1]
    width.clear()
    width.send_keys("32")
    phone.inspect("parts-form")
    phone.save()
    phone.shows(both)

    phone.tap("Add a slide", "Clock", "6:30 PM")
    phone.fill(Seconds="soon")
    phone.tap("Save")
    phone.says("#save-note", "Seconds: ")
    phone.fill(Seconds="2,5")
    phone.save()
    assert phone.playlist.read_text().endswith('[[slide]]\nclock = "%-I:%M %p"\nseconds = 2.5\n')


def test_slides_are_changed_moved_copied_paused_and_deleted_and_each_step_is_undone(sign, phone):
    uno, two = sign.picture_of("text", "Uno", "--color", "blue"), sign.picture_of("text", "Two")
    phone.start(THREE)
    phone.tap("1. One")
    phone.fill(Words="Uno", Colour="Blue")
    phone.save()
    assert phone.playlist.read_text() == THREE.replace("One", "Uno").replace("red", "blue")
    phone.shows(uno)
    phone.act(1, "Pause")
    phone.shows(two)
    phone.says("#slides li", "Paused")
    for number, action in [(1, "Resume"), (1, "Down"), (3, "Up"), (1, "Copy"), (3, "Delete")]:
        phone.act(number, action)
    assert phone.titles() == ["1. Two", "2. Two", "3. Uno"]
    assert '# The first\n[[slide]]\ntext = "Uno"' in phone.playlist.read_text()
    undo = phone.page.find("#undo")
    for _ in range(7):
        name = undo.accessible_name
        undo.click()
        phone.says("#done", name.replace("Undo", "Undone"))
    assert phone.playlist.read_text() == THREE
    assert not undo.is_enabled()


def test_a_mistake_in_the_text_is_marked_at_its_line_and_a_version_can_be_brought_back(sign, phone):
    four = sign.picture_of("text", "Four")
    phone.start(THREE)
    phone.control("1. One")
    phone.playlist.write_bytes(THREE.replace("gap = 3", "gap = wide").replace("\n", "\r\n").encode())
    phone.says("#reasons", "mistake on line 8")
    phone.inspect("mistake")
    phone.tap("Show me")
    area, band = phone.page.find("#sheet textarea"), phone.page.find("#mistake")
    wait_until(band.is_displayed)
    assert (band.rect["y"] - area.rect["y"]) // band.rect["height"] == 7
    phone.inspect("text")
    area.send_keys(Keys.CONTROL, "a", Keys.NULL, "[[slide]]\ntext = 'Four'\nspeed = fast")
    phone.tap("Save text")
    phone.says("#text-note", "Line 3")
    area.send_keys(Keys.END, Keys.BACKSPACE * 4, "9")
    phone.tap("Save text")
    phone.shows(four)
    assert phone.playlist.read_bytes() == b"[[slide]]\r\ntext = 'Four'\r\nspeed = 9"

    area.send_keys(" # mine")
    phone.playlist.write_text(THREE)
    phone.tap("Save text")
    phone.says("#text-note", "Somebody else")
    assert phone.playlist.read_text() == THREE
    phone.tap("Save text", "Earlier versions")
    wait_until(lambda: len(phone.driver.find_elements(By.CSS_SELECTOR, "#versions li")) == 2)
    phone.inspect("versions")
    phone.page.find("#versions button").click()
    wait_until(lambda: area.get_property("value") == THREE)


def test_a_photo_of_12_megapixels_is_sent_with_progress_and_shows_upright(sign, phone):
    photo = Image.merge("RGB", [Image.effect_noise((4032, 3024), 12)] * 3)
    ImageDraw.Draw(photo).rectangle((0, 0, 1500, 3024), "red")
    exif = Image.Exif()
    exif[0x0112] = 6
    photo.save(sign.scratch / "image.jpg", quality=90, exif=exif)
    expected = sign.picture_of("show", sign.scratch / "image.jpg")
    assert expected.getpixel((32, 2))[0] > 240 > expected.getpixel((32, 30))[0]
    name = "<img src=x onerror=alert(1)> #%41&'.png"
    speckles(8, 8).save(sign.scratch / name)
    (sign.scratch / "bad.png").write_text("no picture")

    phone.start("slide = []")
    phone.tap("Pictures")
    phone.driver.set_network_conditions(latency=0, download_throughput=1 << 24, upload_throughput=2 << 20)
    try:
        phone.field("Take a photo").send_keys(str(sign.scratch / "image.jpg"))
        share = "return document.querySelector('progress')?.value ?? 0"
        wait_until(lambda: 0 < phone.driver.execute_script(share) < 1)
        phone.says("#files-note", "Added image.jpg.")
    finally:
        phone.driver.delete_network_conditions()
    phone.field("Add pictures").send_keys("\n".join(str(sign.scratch / one) for one in ("bad.png", "image.jpg", name)))
    phone.says("#files-note", f"Added image-2.jpg, {name}. bad.png: ")
    wait_until(lambda: len(phone.driver.find_elements(By.CSS_SELECTOR, "#files canvas")) == 3)
    phone.says("#files", name)
    phone.inspect("files")
    phone.tap("New slide with image.jpg", "Save")
    phone.shows(expected)

    phone.tap("Pictures")
    phone.says("#files", "in the playlist")
    phone.tap("Delete image.jpg")
    assert "A slide uses" in phone.driver.switch_to.alert.text
    phone.driver.switch_to.alert.dismiss()
    phone.tap("Delete image-2.jpg")
    phone.driver.switch_to.alert.accept()
    wait_until(lambda: sorted(path.name for path in phone.folder.glob("*.??g")) == [name, "image.jpg"])


def test_a_message_covers_the_playlist_for_its_time_and_one_button_returns(sign, phone):
    one, back = sign.picture_of("text", "One", "--color", "red"), sign.picture_of("text", "Back soon")
    phone.start(THREE)
    phone.tap("Message")
    phone.page.find("#text textarea").send_keys("Back soon")
    for lifetime, words in [("5 minutes", "until its time is up"), ("Until removed", "until it is removed")]:
        phone.fill(Show_it_for=lifetime)
        phone.tap("Show text")
        phone.shows(back)
        phone.says("#reasons", words)
    phone.inspect("message")
    phone.tap("Back to the playlist")
    phone.shows(one)


def test_the_brightness_follows_the_times_that_are_set_and_darkness_is_explained(sign, phone):
    phone.start(THREE)
    phone.tap("Sign", "Add a time")
    phone.fill(From="11:00", Percent="0")
    phone.tap("Add a time")
    phone.inspect("sign")
    phone.tap("Save times")
    phone.says("#reasons", "The brightness is 0, so the panel is dark. The playlist sets that from 11:00.")
    phone.tap("Turn it up")
    wait_until(lambda: sign.status()["brightness"] == 50)
    phone.fill(Percent="35")
    phone.tap("Save times")
    wait_until(lambda: sign.status()["brightness"] == 35)
    entries = '\n[[brightness]]\nfrom = "11:00"\npercent = 35\n\n[[brightness]]\nfrom = "21:00"\npercent = 20\n'
    assert phone.playlist.read_text() == THREE + entries
    phone.playlist.write_text("[[slide]]\ntext = 'a'\nhours = '07:00-09:00'")
    phone.says("#reasons", "No slide is due until 07:00.")


def test_what_was_typed_outlives_the_server_a_reload_and_another_persons_save(sign, phone):
    words = "<b>é&amp;"
    expected = sign.picture_of("text", words)
    phone.start(THREE)
    phone.tap("2. Two")
    phone.fill(Words=words)
    sign.server.kill()
    phone.says("#connection", "does not answer")
    phone.tap("Save")
    phone.says("#save-note", "does not answer")
    phone.inspect("offline")
    phone.serve()
    wait_until(lambda: phone.page.find("#connection").text == "")
    phone.driver.refresh()
    assert phone.field("Words").get_property("value") == words
    phone.driver.back()
    phone.tap(f"Go on with {words}")
    phone.playlist.write_text('[[slide]]\ntext = "Two"\n')
    phone.save()
    phone.shows(expected)
    assert phone.titles() == [f"1. {words}"]

    phone.tap(f"1. {words}")
    phone.fill(Words="Mine")
    phone.playlist.write_text('[[slide]]\ntext = "Theirs"\n')
    phone.tap("Save")
    phone.says("#save-note", "changed or deleted meanwhile")
    phone.save()
    assert phone.titles() == ["1. Theirs", "2. Mine"]


def test_a_form_keeps_to_what_all_slides_share_and_changes_no_other_slide(sign, phone):
    top = 'hours = "07:00-22:00"\neffect = "reverse"\n\n'
    plain = sign.picture_of("text", "Hi")
    phone.start(top + "slide = []")
    phone.tap("Add a slide", "Text")
    assert phone.field("Until").get_property("value") == "22:00"
    phone.fill(Words="Hi")
    phone.tap("More")
    phone.fill(Effect="None")
    phone.save()
    phone.shows(plain)
    saved = top + '[[slide]]\ntext = "Hi"\neffect = "none"\n'
    assert phone.playlist.read_text() == saved

    phone.act(1, "Copy")
    phone.tap("2. Hi")
    phone.fill(Words="The copy")
    phone.driver.back()
    phone.act(2, "Delete")
    phone.tap("Go on with The copy", "Save")
    phone.says("#save-note", "changed or deleted meanwhile")
    assert phone.playlist.read_text() == saved


def test_brightness_times_are_not_saved_over_another_persons_unasked(phone):
    phone.start(THREE)
    phone.tap("Sign", "Add a time")
    theirs = THREE + "[[brightness]]\nfrom = 0\npercent = 70\n"
    phone.playlist.write_text(theirs)
    phone.tap("Save times")
    phone.says("#times", "Somebody else")
    assert phone.playlist.read_text() == theirs


def test_a_slide_is_added_and_moved_with_the_keyboard_alone(phone):
    def tab_to(name):
        for _ in range(60):
            if phone.driver.switch_to.active_element.accessible_name.startswith(name):
                return
            ActionChains(phone.driver).send_keys(Keys.TAB).perform()
        raise AssertionError(f"the Tab key does not reach {name}")

    phone.start(THREE)
    for name, keys in [
        ("Add a slide", Keys.ENTER),
        ("Text", Keys.ENTER),
        ("Words", "Four"),
        ("Save", Keys.ENTER),
        ("Move, copy, pause or delete slide 4", Keys.ENTER),
        ("Up with slide 4", Keys.ENTER),
    ]:
        time.sleep(0.3)
        tab_to(name)
        ActionChains(phone.driver).send_keys(keys).perform()
    wait_until(lambda: phone.driver.execute_script("return document.activeElement.ariaLabel") == "Up with slide 3")
    assert phone.titles() == ["1. One", "2. Two", "3. Four", "4. Three"]


def test_of_1000_slides_only_those_in_view_are_drawn_and_any_can_be_found_and_moved(phone):
    phone.start("".join(f"[[slide]]\ntext = 'No {number}.'\n" for number in range(1, 1001)))
    canvases = "return document.querySelectorAll('#slides canvas').length"
    wait_until(lambda: phone.driver.execute_script(canvases) > 3)
    phone.inspect("1000")
    assert len(phone.titles()) == 1000 and phone.driver.execute_script(canvases) < 30
    phone.control("Find a slide").send_keys("no 987")
    phone.tap("Move, copy, pause or delete slide 987")
    phone.fill(Move_to_place="2")
    phone.tap("Move")
    wait_until(lambda: phone.titles()[1] == "2. No 987.")


def test_the_qr_code_lets_a_phone_in_and_its_token_is_in_no_address(sign, phone):
    token = f"{TOKEN}+/=&#%41"
    phone.serve(token)
    url = f"http://127.0.0.1:{phone.port}"
    printed = sign.spawn("qr", "--url", url, env={"LEDSCAN_TOKEN": token}, stdout=subprocess.PIPE).communicate()[0]
    link = scanned(printed.decode(), sign.scratch / "code.png")
    phone.driver.get(link)
    phone.control("Add a slide")
    assert phone.driver.current_url == f"{url}/"
    fetched = phone.driver.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert len(fetched) > 20 and all(name.startswith(url) and TOKEN[:7] not in name for name in fetched)


def scanned(printed, path):
    """Draws the printed blocks as a dark terminal does, and has zbar read them."""
    lines = [line for line in printed.splitlines() if re.fullmatch("[ ▀▄█]+", line)]
    rows = [[255 * (block in half) for block in line] for line in lines for half in ("▀█", "▄█")]
    picture = Image.frombytes("L", (len(rows[0]), len(rows)), bytes(value for row in rows for value in row))
    picture.resize((picture.width * 8, picture.height * 8), Image.Resampling.NEAREST).save(path)
    return subprocess.run(["zbarimg", "-q", "--raw", "--nodbus", path], stdout=-1, check=True).stdout.decode().strip()


def put(port, path, body):
    request = urllib.request.Request(f"http://127.0.0.1:{port}/api/{path}", body, method="PUT")
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, ""
    except urllib.error.HTTPError as refusal:
        return refusal.code, json.load(refusal)["error"]


def test_on_a_full_disk_a_write_is_refused_and_leaves_nothing(sign):
    (sign.scratch / "disk").mkdir()
    mount = f'mount -t tmpfs -o size=256k disk {sign.scratch}/disk && exec "$@"'
    within = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    port = free_port()
    log = sign.start_serving("--http", str(port), "--playlist", sign.scratch / "disk/playlist.toml", within=within)
    wait_until(lambda: "the page is at" in log())
    disk = Path(f"/proc/{sign.server.pid}/root{sign.scratch}/disk")
    assert [put(port, "playlist", THREE.encode()), put(port, "files/a.txt", b"old")] == [(200, "")] * 2
    # With one page free, the new text fits but the copy of the old one does not.
    for free_bytes in (0, 4096):
        with pytest.raises(OSError, match="No space"):
            (disk / "filler").write_bytes(bytes(1 << 20))
        os.truncate(disk / "filler", (disk / "filler").stat().st_size - free_bytes)
        before = {path: path.read_bytes() for path in disk.rglob("*") if path.is_file()}
        for path in ("playlist", "files/a.txt", "files/b.txt"):
            status, error = put(port, path, b"[[slide]]\ntext = 'new'")
            assert status == 507 and "full" in error
        assert {path: path.read_bytes() for path in disk.rglob("*") if path.is_file()} == before
