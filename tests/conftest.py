import json
import os

# As the command line does, so that its worker processes and these tests do the same arithmetic.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from typer.testing import CliRunner

import afeg
from afeg.cli.main import app
from afeg.cli.warm_up import collect_garbage_rarely

collect_garbage_rarely()


class Command:
    def __call__(self, *arguments):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert "Traceback" not in result.output
        return result

    def json(self, *arguments):
        result = self(*arguments, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def error(self, *arguments):
        result = self(*arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr


@pytest.fixture(scope="session")
def command():
    return Command()


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def campaign():
    """A simulated survey, part way through its testing."""
    return afeg.demo_survey(people=240)


@pytest.fixture(scope="session")
def fitted(campaign):
    return afeg.fit(campaign, penalty=1)
