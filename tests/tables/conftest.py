import pytest

from tiltband.tables import ReadOptions, open_writer, read_table


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, with no change to line ends."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(file):
    """The table in a file with this content."""

    def read(content, name="data.csv", **options):
        return read_table(file(content, name), ReadOptions(**options))

    return read


@pytest.fixture
def column(read):
    """A table whose column 1, `y`, holds these cells."""

    def column(*cells, **options):
        return read("id\ty\n" + "".join(f"a\t{cell}\n" for cell in cells), header=True, **options)

    return column


@pytest.fixture
def save(tmp_path):
    """Writes a table with added columns, and gives the path."""

    def save(table, name, added=None, smiles_index=None):
        with open_writer(tmp_path / name, smiles_index) as writer:
            writer.write(table, added or {})
        return tmp_path / name

    return save
