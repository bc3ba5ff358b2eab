"""Text, lines and circles."""

from ._native import Color, DrawCircle, DrawLine, DrawText, Font

__all__ = ["Color", "DrawCircle", "DrawLine", "DrawText", "Font"]
