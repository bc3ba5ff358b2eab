"""The interface of rpi-rgb-led-matrix, on a layer of the ledscan daemon."""

from .core import FrameCanvas, RGBMatrix, RGBMatrixOptions

__all__ = ["FrameCanvas", "RGBMatrix", "RGBMatrixOptions"]
# This is the original module's version, because programs print it and compare it.
__version__: str = "0.0.1"
