"""The interface of rpi-rgb-led-matrix, on a layer of the ledscan daemon."""

from .core import FrameCanvas, RGBMatrix, RGBMatrixOptions

__all__ = ["FrameCanvas", "RGBMatrix", "RGBMatrixOptions"]
# That of the original, which programs print and compare.
__version__: str = "0.0.1"
