"""The measure `tail`."""

from ...results.layout import Layout
from ..error import Error


class Tail(Error):
    name = "tail"
    layout = Layout(measure=name, value=name, reported={name: float}, report=lambda *_: {})
