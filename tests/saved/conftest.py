import pytest
import typer
from typer.testing import CliRunner

from simstudy.methods.saved import commands


@pytest.fixture
def run():
    """Runs `fit` or `predict` in this process, and lets a refusal through as an exception."""
    app = typer.Typer()
    app.command()(commands.fit)
    app.command()(commands.predict)

    def invoke(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return invoke
