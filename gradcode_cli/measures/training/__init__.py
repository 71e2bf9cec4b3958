"""The measure `training`."""

from ...results.layout import Layout
from ..error import Error


class Training(Error):
    name = "training"
    layout = Layout(measure=name, value=name, reported={name: float}, report=lambda *_: {})
