"""The page, used as a person would use it."""

import functools
import http.server
import os
import threading
from pathlib import Path

import pytest
from browser import SCREENS, TOKEN, open_browser  # noqa: F401
from conftest import wait_until
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select


def test_typed_text_shows_as_text_and_with_its_effects(sign, page):
    words = "<b>é&amp;"
    expected = sign.picture_of("text", words)
    page.open(sign)
    page.find("textarea").send_keys(words)
    page.press("Show text")
    wait_until(lambda: sign.picture() == expected)

    Select(page.find("[name=effect]")).select_by_visible_text("Reverse")
    page.press("Show text")
    wait_until(lambda: sign.picture() == expected.point(lambda value: 255 - value))

    page.find("textarea").send_keys(" and so on" * 20)
    page.press("Show text")
    page.wait_for_words("#text .note", "does not fit")
    Select(page.find("[name=scroll]")).select_by_visible_text("Left")
    page.press("Show text")
    page.wait_for_words("#layers", "scrolls left")
    first = sign.picture()
    wait_until(lambda: sign.picture() != first)


def test_the_slider_sets_the_brightness_and_follows_it(sign, page):
    sign.run("pattern", "white")
    page.open(sign)
    slider = page.find("#brightness")
    ActionChains(page.driver).click_and_hold(slider).move_by_offset(-100, 0).release().perform()
    dragged = int(slider.get_property("value"))
    assert 20 < dragged < 45
    wait_until(lambda: sign.status()["brightness"] == dragged)
    slider.send_keys(Keys.HOME, *[Keys.RIGHT] * 25)
    wait_until(lambda: sign.status()["brightness"] == 25)
    # Brightness scales time, so the daemon's picture keeps its values while the page's dims.
    assert sign.picture().getcolors() == [(64 * 32, (255, 255, 255))]
    wait_until(lambda: 120 < page.dots().convert("L").getextrema()[1] < 135)

    sign.run("brightness", "80")
    wait_until(lambda: slider.get_property("value") == "80")
    page.wait_for_words("#percent", "80 %")


def test_an_upload_shows_on_the_panel_and_as_dots_and_a_bad_one_is_explained(sign, page, tmp_path):
    picture = Image.frombytes("RGB", (64, 32), bytes(at * 7 % 211 + 40 for at in range(64 * 32 * 3)))
    picture.save(tmp_path / "good.png")
    (tmp_path / "bad.png").write_text("no picture")
    page.open(sign)
    page.find("#file").send_keys(str(tmp_path / "good.png"))
    wait_until(lambda: sign.picture() == picture)
    wait_until(lambda: page.dot_centres(picture.size) == picture)
    assert page.dots().getpixel((0, 0)) == (0, 0, 0)

    page.find("#file").send_keys(str(tmp_path / "bad.png"))
    page.wait_for_words("#picture .note", "not a PNG")
    assert sign.picture() == picture


def test_every_pattern_button_shows_its_pattern(sign, page):
    names = {"Modules": "modules", "Colours": "colors", "Grey ramp": "ramp", "Checker": "checker", "All white": "white"}
    pictures = {label: sign.picture_of("pattern", name) for label, name in names.items()}
    page.open(sign)
    for label, expected in pictures.items():
        page.press(label)
        wait_until(lambda expected=expected: sign.picture() == expected)
    page.press("Pixel walk")
    wait_until(lambda: (1, (255, 255, 255)) in sign.picture().getcolors())
    page.press("Clear all")
    wait_until(lambda: sign.picture().getbbox() is None)


def test_a_layers_name_stays_text_and_it_can_be_removed(sign, page):
    name = "<img src=x onerror=alert(1)>&layer=main #%41"
    sign.run("text", "a")
    sign.run("text", "b", "--layer", name)
    page.open(sign)
    page.wait_for_words("#layers", name)
    assert page.driver.find_elements(By.CSS_SELECTOR, "#layers img") == []
    page.find("#layers button").click()
    wait_until(lambda: [layer["name"] for layer in sign.status()["layers"]] == ["main"])


def test_it_asks_for_the_token_once(sign, page):
    page.open(sign, TOKEN)
    assert not page.find("main").is_displayed()
    page.find("[name=token]").send_keys("a-guess", Keys.ENTER)
    page.wait_for_words("#login", "not the token")
    page.find("[name=token]").send_keys(TOKEN, Keys.ENTER)
    wait_until(page.find("main").is_displayed)
    page.driver.refresh()
    wait_until(page.find("main").is_displayed)
    page.press("All white")
    wait_until(lambda: sign.picture().getbbox())


def test_it_says_when_the_daemon_is_away_and_shows_the_next_in_its_colours(sign, page):
    page.open(sign)
    wait_until(lambda: int(page.find("#refresh").text.removesuffix(" Hz")) > 0)
    assert page.find("#late").text[0].isdigit()
    sign.daemon.kill()
    page.wait_for_words("#reasons", "No daemon is running")
    sign.start("panel.kind=hub12", "panel.width=32", "panel.height=16")
    sign.run("text", " ", "--background", "green")
    page.wait_for_words("#panel", "hub12 · 32 × 16")
    assert page.find("#reasons").text == ""

    def is_all_one_grey():
        [(_, (red, green, blue)), *others] = page.dot_centres((32, 16)).getcolors(32 * 16)
        return red == green == blue > 100 and not others

    wait_until(is_all_one_grey)


def test_a_page_from_another_origin_can_neither_draw_nor_look(sign, page, tmp_path):
    own_page = f"http://127.0.0.1:{sign.serve('--http')}/"
    api = f"{own_page}api"
    (tmp_path / "index.html").write_text("<!doctype html><title>Elsewhere</title>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as elsewhere:
        threading.Thread(target=elsewhere.serve_forever, daemon=True).start()
        page.driver.get(f"http://127.0.0.1:{elsewhere.server_port}/")
        attempt = """
            await fetch(`${arguments[0]}/pattern`, {method: "POST", body: "white", mode: "no-cors"}).catch(() => {});
            const image = Object.assign(new Image(), {src: `${arguments[0]}/snapshot`});
            return image.decode().then(() => "seen", () => "refused");
        """
        outcome = page.driver.execute_script(attempt, api)
        elsewhere.shutdown()
    assert outcome == "refused"
    assert sign.picture().getbbox() is None

    page.driver.get(own_page)
    assert page.driver.execute_script(attempt, api) == "seen"
    assert sign.picture().getbbox()


@pytest.mark.parametrize("screen", SCREENS)
def test_it_fits_the_screen_with_named_controls_large_enough_to_touch(sign, page, screen):
    sign.run("pattern", "colors")
    sign.run("text", "Open", "--layer", "a-long-name-" * 5, "--at", "0,20", "--background", "black")
    page.resize(screen)
    page.open(sign)
    wait_until(lambda: page.dots().getextrema() == ((0, 255),) * 3)
    page.driver.save_screenshot(Path(os.environ["SCREENSHOTS"]) / f"{screen}.png")
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= SCREENS[screen][0]
    controls = page.driver.find_elements(By.CSS_SELECTOR, "main :is(input, select, textarea, button)")
    controls = [control for control in controls if control.is_displayed()]
    assert len(controls) > 15
    for control in controls:
        assert control.accessible_name
        assert control.size["height"] >= 40 or control.get_property("type") == "checkbox"
