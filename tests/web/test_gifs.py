"""Every frame of generated GIFs, against Pillow. `LEDSCAN_GIFS` sets how many there are."""

import io
import os
import random
import struct
import urllib.request

import numpy as np
from PIL import Image, ImageSequence

COUNT = int(os.environ.get("LEDSCAN_GIFS", "400"))


def packed(indices, code_size, rng):
    """Packs pixels with LZW, as encoders do: with a clear code now and then, and in sub-blocks of any size."""
    clear, clear_every = 1 << code_size, rng.choice([7, 100, 4000])
    bits, length = clear, code_size + 1
    table, run = {}, (indices[0],)

    def emit(code):
        nonlocal bits, length
        bits |= code << length
        length += (clear + 1 + len(table)).bit_length()

    for index in indices[1:]:
        if (*run, index) in table:
            run = (*run, index)
            continue
        emit(table.get(run, run[0]))
        table[*run, index] = clear + 2 + len(table)
        if len(table) >= clear_every:
            emit(clear)
            table = {}
        run = (index,)
    emit(table.get(run, run[0]))
    table[()] = None
    emit(clear + 1)
    data, step = bits.to_bytes((length + 7) // 8, "little"), rng.choice([1, 5, 254, 255])
    blocks = (data[at : at + step] for at in range(0, len(data), step))
    return bytes([code_size]) + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"


def generate(rng):
    width, height, depth = rng.randint(1, 40), rng.randint(1, 32), rng.randint(1, 8)
    file = b"GIF89a" + struct.pack("<HHBxx", width, height, 0x80 | depth - 1) + rng.randbytes(3 << depth)
    is_transparent = rng.random() < 0.5
    # Pillow clears to a colour, and not to transparency as browsers do, unless every frame has a transparent index.
    disposals = [0, 1, 2, 3] if is_transparent else [0, 1, 3]
    for number in range(rng.randint(1, 4)):
        w, h = (width, height) if number == 0 else (rng.randint(1, width), rng.randint(1, height))
        own_depth = rng.choice([None, rng.randint(1, 8)])
        colors, run = rng.randint(1, 1 << (own_depth or depth)), rng.choice([1, 3, 20, 200])
        pixels = [index for _ in range(w * h) for index in [rng.randrange(colors)] * rng.randint(1, run)][: w * h]
        is_interlaced = rng.random() < 0.4
        # Pillow has nothing to restore after a first frame, and keeps it.
        disposal = rng.choice([each for each in disposals if number > 0 or each != 3])
        if disposal >= 2:
            # Pillow takes a disposal of 0 for the one before it, and browsers for 1.
            disposals = [each for each in disposals if each != 0]
        file += b"!\xf9\4" + struct.pack("<BHBx", disposal << 2 | is_transparent, 5, rng.randrange(colors))
        flags = is_interlaced << 6 | (0x80 | own_depth - 1 if own_depth else 0)
        file += b"," + struct.pack("<4HB", rng.randint(0, width - w), rng.randint(0, height - h), w, h, flags)
        file += rng.randbytes(3 << own_depth if own_depth else 0) + packed(pixels, max(own_depth or depth, 2), rng)
    return file + b";"


def visible(rgba):
    return np.where(rgba[..., 3:] > 0, rgba, 0)


def test_every_frame_is_pillows(sign):
    address, wrong = f"http://127.0.0.1:{sign.serve('--http')}/api/picture?fit=1:1&dither=off", []
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for seed in range(COUNT):
        file = generate(random.Random(seed))
        expected = np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(Image.open(io.BytesIO(file)))])
        _, height, width, _ = expected.shape
        opener.open(f"{address}&window={width}x{height}", file).close()
        layer = (sign.scratch / "ledscan/main.layer").read_bytes()
        shown = np.frombuffer(layer[256 + 4 * len(expected) :], "u1").reshape(expected.shape)
        if (visible(shown) != visible(expected)).any():
            wrong.append(seed)
    assert wrong == []
