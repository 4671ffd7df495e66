"""Exports of FRET, NASA's Formal Requirements Elicitation Tool, as contracts."""

from agcontracts.reading.fret.components import Component
from agcontracts.reading.fret.exports import is_export, read
from agcontracts.reading.fret.modeltext import fill, model_text

__all__ = ["Component", "fill", "is_export", "model_text", "read"]
