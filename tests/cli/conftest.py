import json
import shlex

import pytest

from pointproc.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert (status == 0) == (err == ""), err
        return err or (json.loads(out) if "--json" in line else out)

    return run
