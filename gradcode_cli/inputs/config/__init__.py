"""From YAML or a dict to checked, frozen values."""

from .model import Config, Grid
from .reader import read_config

__all__ = ["Config", "Grid", "read_config"]
