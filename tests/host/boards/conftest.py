import pytest

from cellwarden._boards import find_board


@pytest.fixture
def edited(tmp_path):
    """Writes a shipped board's file with each (old, new) changed once, and gives its path."""

    def write(name, *changes):
        text = find_board(name).path.read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "mine.toml"
        path.write_text(text, encoding="utf-8")
        return str(path)

    return write
