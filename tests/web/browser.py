"""The page in Chromium."""

import io

import pytest
from conftest import wait_until
from PIL import Image
from selenium.webdriver.common.by import By

TOKEN = "correct-horse-battery"
SCREENS = {"phone": (360, 740, 2), "desktop": (1200, 760, 1)}


class Page:
    def __init__(self, driver):
        self.driver = driver

    def resize(self, screen):
        width, height, scale = SCREENS[screen]
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": screen == "phone"}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, sign, token=""):
        self.driver.get(f"http://127.0.0.1:{sign.serve('--http', token)}/")
        wait_until(self.find("#login" if token else "main").is_displayed)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def press(self, words):
        self.driver.find_element(By.XPATH, f"//button[.='{words}']").click()

    def wait_for_words(self, selector, words):
        script = "const e = document.querySelector(arguments[0]); return e?.checkVisibility() ? e.innerText : ''"
        wait_until(lambda: words in self.driver.execute_script(script, selector))

    def dots(self):
        return Image.open(io.BytesIO(self.find("#dots").screenshot_as_png)).convert("RGB")

    def dot_centres(self, size):
        return self.dots().resize(size, Image.Resampling.NEAREST)


@pytest.fixture(name="page")
def open_browser(chromium, sign):
    page = Page(chromium)
    page.resize("desktop")
    yield page
    # A later server may get the same port.
    chromium.execute_script("try { localStorage.clear() } catch {}")
    chromium.get("about:blank")
    # Refused requests are logged too, and some tests ask for them.
    assert [entry for entry in chromium.get_log("browser") if entry["source"] != "network"] == []
