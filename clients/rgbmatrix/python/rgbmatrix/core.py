"""The matrix, its canvases and its options."""

from ._native import Canvas, FrameCanvas, RGBMatrix, RGBMatrixOptions

__all__ = ["Canvas", "FrameCanvas", "RGBMatrix", "RGBMatrixOptions"]
