"""Sends damaged pictures and fonts through `serve`: `python3 benches/damaged.py LEDSCAN [COUNT]`.

Each must be shown or refused, and `serve` must live. It needs Pillow, fontTools and the fonts that `.ci/clients`
installs. A request cannot carry a font, so the damaged one is the only font of the machine, as `serve` sees it.
"""

import collections
import http.client
import io
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fontTools import subset  # type: ignore[import-untyped]
from fontTools.ttLib import TTFont  # type: ignore[import-untyped]
from PIL import Image

FONTS = Path("/usr/share/fonts/truetype")
# Each font comes with words that no built-in font has.
WORDS = {
    FONTS / "dejavu/DejaVuSans.ttf": "שלום ☃",
    FONTS / "noto/NotoSansArabic-Regular.ttf": "مفتوح",
    FONTS / "noto/NotoSansDevanagari-Regular.ttf": "स्वागत क्षि",
    FONTS / "noto/NotoColorEmoji.ttf": "🚌",
}
SHARE_OF_FONTS = 0.3


def pictures() -> list[bytes]:
    first = Image.effect_mandelbrot((24, 20), (-2, -1.5, 1, 1.5), 30).convert("RGB")
    clear = first.copy()
    clear.putalpha(Image.linear_gradient("L").resize(first.size))
    animated = {"save_all": True, "append_images": [clear.rotate(90)], "duration": 50}
    kinds: list[tuple[Image.Image, str, dict[str, object]]] = [
        *((clear, kind, options) for kind in ("PNG", "GIF", "WEBP") for options in (dict[str, object](), animated)),
        (clear, "WEBP", {"lossless": True}),
        (clear, "WEBP", animated | {"lossless": True}),
        (first, "JPEG", {}),
        (first, "JPEG", {"progressive": True}),
        *((first.convert(mode), kind, dict[str, object]()) for mode in ("RGB", "1") for kind in ("BMP", "PPM")),
    ]
    files = []
    for picture, kind, options in kinds:
        picture.save(file := io.BytesIO(), kind, **options)
        files.append(file.getvalue())
    return files


def font_for(path: Path, words: str) -> bytes:
    """Cuts a font down to what the words need, so that damage is likely to matter."""
    font, subsetter = TTFont(path), subset.Subsetter()
    subsetter.populate(text=words)
    subsetter.subset(font)
    font.save(file := io.BytesIO())
    return file.getvalue()


def damaged(file: bytes, rng: random.Random) -> bytes:
    data = bytearray(file)
    for _ in range(rng.choice([1, 1, 2, 4, 16])):
        # Headers decide most, so half of the damage is near the start.
        at = rng.randrange(min(len(data), rng.choice([128, len(data)])))
        new = rng.choice([rng.randbytes(1), rng.randbytes(1), rng.randbytes(4), b"\0", b"\xff\xff", b""])
        data[at : at + max(len(new), 1)] = new
    return bytes(data)


def post(connection: http.client.HTTPConnection, path: str, body: bytes) -> str:
    """Gives the kind of the answer."""
    connection.request("POST", path, body)
    reply = connection.getresponse()
    text = reply.read().decode()
    if reply.status not in (200, 400):
        raise RuntimeError(f"status {reply.status}: {text}")
    causes = {
        "gave up": "a panic",
        "of memory": "the limit of memory",
        "the limit of": "a limit",
        "has ended": "a crash",
    }
    cause = next((cause for words, cause in causes.items() if words in text), "damage")
    if reply.status == 400:
        return f"refused for {cause}"
    return "shown with boxes" if json.loads(text).get("missing") else "shown"


def send_pictures(port: int, count: int) -> collections.Counter[str]:
    connection, rng, files = http.client.HTTPConnection("127.0.0.1", port), random.Random(1), pictures()
    return collections.Counter(post(connection, "/api/picture", damaged(rng.choice(files), rng)) for _ in range(count))


def send_fonts(port: int, count: int, installed: Path) -> collections.Counter[str]:
    fonts = [(font_for(path, words), words) for path, words in WORDS.items()]
    connection, rng, answers = (
        http.client.HTTPConnection("127.0.0.1", port),
        random.Random(2),
        collections.Counter[str](),
    )
    answer = "refused"
    for _ in range(count):
        font, words = rng.choice(fonts)
        # A refusal may have ended the child. A new one lists the fonts once, and must find a whole one then.
        if answer.startswith("refused"):
            installed.write_bytes(font)
            if post(connection, "/api/text", words.encode()) != "shown":
                raise RuntimeError(f"the whole font does not show {words}")
        installed.write_bytes(damaged(font, rng))
        answer = post(connection, "/api/text?layer=text", words.encode())
        answers[answer] += 1
    return answers


def main(program: str, count: int, folder: Path) -> None:
    (folder / "fonts").mkdir()
    env = os.environ | {"LEDSCAN_DIR": str(folder / "run"), "LEDSCAN_FONT_PATH": str(folder / "fonts")}
    # An answer waits for two refreshes, so these are quick.
    settings = ["panel.width=32", "panel.height=16", "tone.levels=4", "timing.refresh_hz=800", "output.priority=0"]
    command = [program, "run", "--sim", "--config=/dev/null", *(f"--set={setting}" for setting in settings)]
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as daemon:
        while subprocess.run([program, "status"], env=env, capture_output=True, check=False).returncode != 0:
            time.sleep(0.05)
        with subprocess.Popen([program, "serve", "--http", "0"], env=env, stderr=subprocess.PIPE, text=True) as server:
            try:
                address = re.search(r":(\d+)$", server.stderr.readline() if server.stderr else "")
                port, font_count = int(address[1] if address else 0), round(count * SHARE_OF_FONTS)
                with ThreadPoolExecutor() as pool:
                    fonts = pool.submit(send_fonts, port, font_count, folder / "fonts/a.ttf")
                    print("pictures:", dict(send_pictures(port, count - font_count)))
                    print("fonts:", dict(fonts.result()))
                peak = re.findall(r"VmHWM:\s*(.*)", Path(f"/proc/{server.pid}/status").read_text())
                print("The most that serve had resident:", *peak)
            finally:
                server.terminate()
                daemon.terminate()


with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 100_000, Path(scratch))
