"""The ways in which real programs show frames. Each shows a red dot at 0,0, then a green at 1,0, then a blue at 2,0.

After each it prints a line, and calls nothing of the matrix until it is given one.
"""

import select
import sys
import threading
from collections.abc import Iterator

from PIL import Image
from rgbmatrix import RGBMatrix, RGBMatrixOptions, graphics

COLORS = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]


def image(number: int) -> Image.Image:
    frame = Image.new("RGB", (32, 16))
    frame.putpixel((number, 0), COLORS[number])
    return frame


def frames() -> Iterator[int]:
    for number in range(3):
        yield number
        print("shown")
        input()


def is_told_to_go_on() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0]) and input() == ""


def never_swaps(matrix: RGBMatrix) -> None:
    for number in frames():
        matrix.SetImage(image(number))


def never_swaps_and_computes(matrix: RGBMatrix) -> None:
    for number in range(3):
        matrix.Clear()
        matrix.SetPixel(number, 0, *COLORS[number])
        print("shown")
        while not is_told_to_go_on():
            # One long step, which never gives up the interpreter's lock.
            sum(range(2_000_000))


def never_swaps_and_never_pauses(matrix: RGBMatrix) -> None:
    for number in range(3):
        frame = image(number)
        print("shown")
        while not is_told_to_go_on():
            matrix.SetImage(frame)


def keeps_the_result(matrix: RGBMatrix) -> None:
    canvas = matrix.CreateFrameCanvas()
    for number in frames():
        canvas.SetImage(image(number))
        canvas = matrix.SwapOnVSync(canvas)
        canvas.Fill(9, 9, 9)


def logo_then_swaps_from_a_thread(matrix: RGBMatrix) -> None:
    def render() -> None:
        canvas = matrix.CreateFrameCanvas()
        for number in numbers:
            canvas.Fill(0, 0, 0)
            graphics.DrawLine(canvas, number, 0, number, -5, graphics.Color(*COLORS[number]))
            canvas = matrix.SwapOnVSync(canvas)

    numbers = frames()
    matrix.SetImage(image(next(numbers)))
    thread = threading.Thread(target=render)
    thread.start()
    thread.join()


def two_canvases_and_ignores_the_result(matrix: RGBMatrix) -> None:
    hidden, shown = matrix.CreateFrameCanvas(), matrix.CreateFrameCanvas()
    for number in frames():
        for canvas in (hidden, shown, matrix):
            canvas.Clear()
        hidden.SetImage(image(number))
        matrix.SwapOnVSync(hidden)
        hidden, shown = shown, hidden
        hidden.Fill(9, 9, 9)


def one_canvas_swapped_again_and_again(matrix: RGBMatrix) -> None:
    canvas = matrix.CreateFrameCanvas()
    for number in frames():
        canvas.Clear()
        matrix.SwapOnVSync(canvas)
        canvas.SetPixel(number, 0, *COLORS[number])


options = RGBMatrixOptions()
options.rows = 16
options.drop_privileges = False
globals()[sys.argv[1]](RGBMatrix(options=options))
