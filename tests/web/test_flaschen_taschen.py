"""A client that others wrote, flaschen-taschen-py, puts the right pixels on the panel."""

import itertools

from conftest import speckles, wait_until
from flaschen_taschen import Canvas, Color, Config
from PIL import Image


def send(port, picture, x=0, y=0, layer=0):
    width, height = picture.size
    config = Config(width=width, height=height, x_offset=x, y_offset=y, layer=layer, host="127.0.0.1", port=port)
    with Canvas(config, auto_send=False) as canvas:
        for place in itertools.product(range(width), range(height)):
            canvas.set_pixel(*place, Color(*picture.getpixel(place)))
        canvas.send(force=True)


def test_a_sprite_with_a_hole_lies_over_the_background_and_is_clipped(sign):
    port = sign.serve("--flaschen-taschen")
    background = speckles(64, 32)
    sprite = Image.new("RGB", (8, 6), "red")
    sprite.putpixel((2, 1), (0, 0, 0))
    send(port, sprite, x=59, y=7, layer=3)
    send(port, background)

    expected = background.copy()
    expected.paste(sprite, (59, 7))
    expected.putpixel((61, 8), background.getpixel((61, 8)))
    wait_until(lambda: sign.picture() == expected)
    assert [layer["depth"] for layer in sign.status()["layers"]] == [0, 3]


def test_a_picture_too_large_for_one_packet_comes_in_strips(sign):
    sign.daemon.terminate()
    sign.daemon.wait()
    sign.start("panel.kind=hub75", "panel.width=64", "panel.height=64", "panel.across=3", "panel.down=2")
    picture = speckles(192, 128)
    send(sign.serve("--flaschen-taschen"), picture)
    wait_until(lambda: sign.picture() == picture)
