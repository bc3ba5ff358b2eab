#!/usr/bin/env python3
"""What drawing costs on a canvas of 64 x 64, and what an idle program and a swap take.

LEDSCAN_SIM=1 python3 speed.py
"""

import statistics
import time
import timeit
from pathlib import Path

from PIL import Image
from rgbmatrix import RGBMatrix, RGBMatrixOptions, graphics

IDLE_SECONDS = 5

options = RGBMatrixOptions()
options.rows = options.cols = 64
options.drop_privileges = False
matrix = RGBMatrix(options=options)
canvas, font, red = matrix.CreateFrameCanvas(), graphics.Font(), graphics.Color(255, 0, 0)
font.LoadFont(str(Path(__file__).parents[1] / "tests/programs/tiny.bdf"))
image = Image.effect_noise((64, 64), 80).convert("RGB")

for brightness in (100, 50):
    matrix.brightness = brightness
    print(f"At brightness {brightness}, in ns: the least of 25 rounds, and their median")
    for call in (
        "canvas.SetPixel(5, 5, 255, 160, 32)",
        "matrix.SetPixel(5, 5, 255, 160, 32)",
        "canvas.SetImage(image)",
        "canvas.Fill(10, 20, 30)",
        "graphics.DrawText(canvas, font, 0, 9, red, '//////////')",
        "graphics.DrawLine(canvas, 0, 3, 63, 40, red)",
    ):
        rounds = [seconds / 500 * 1e9 for seconds in timeit.repeat(call, number=500, repeat=25, globals=globals())]
        print(f"{min(rounds):9.0f}{statistics.median(rounds):9.0f}  {call}")

matrix.SwapOnVSync(None)
start = time.process_time()
time.sleep(IDLE_SECONDS)
print(f"Drawing nothing: {(time.process_time() - start) / IDLE_SECONDS:.4%} of a core")

start, began = time.process_time(), time.monotonic()
for _ in range(200):
    canvas.SetImage(image)
    canvas = matrix.SwapOnVSync(canvas)
each, rate = (time.process_time() - start) / 200, 200 / (time.monotonic() - began)
print(f"An image and a swap: {each * 1e6:.0f} µs of processor time, {rate:.0f} a second")
