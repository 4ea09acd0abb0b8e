import pytest

from plgd._data import ReadOptions, read_dataset


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "my data.txt"

    def read(content, label="y", classes=True, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(str(path), ReadOptions(label, classes, **options))

    return read
