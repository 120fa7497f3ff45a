import pytest

import pointproc as pp
from pointproc._base.errors import collected_warnings


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("read") / "data.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pp.read(path, **options)

    return read


@pytest.fixture(scope="module")
def warned(read):
    """The data, and all the warnings as one text."""

    def warned(content, **options):
        with collected_warnings() as warnings:
            data = (
                pp.Dataset.from_frame(content, **options) if hasattr(content, "columns") else read(content, **options)
            )
        return data, " ".join(warnings)

    return warned
