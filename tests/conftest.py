import pytest
from click.testing import CliRunner
from hypothesis import settings

from gradcode_cli.cli import gradcode
from gradcode_cli.inputs.plugins import REGISTRIES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folder_and_registries(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for registry in REGISTRIES.values():
        monkeypatch.setattr(registry, "entries", dict(registry.entries))


@pytest.fixture
def cli():
    """Run a command in this process. A traceback, or another exit status, fails the test."""

    def run(*args, status=0):
        result = CliRunner().invoke(gradcode, list(map(str, args)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
