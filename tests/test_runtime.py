"""Safe writes, memory checks and optional libraries."""

import pytest

from fftsge import InputError, _runtime


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    _runtime.write_text(target := tmp_path / "kept.txt", "old")
    with pytest.raises(KeyboardInterrupt), _runtime.atomic_path(target) as partial:
        partial.write_text("new")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "old"


def test_a_write_follows_a_link_and_keeps_the_permissions(tmp_path):
    (real := tmp_path / "real.txt").touch(0o600)
    (link := tmp_path / "link.txt").symlink_to(real)
    _runtime.write_text(link, "é\r\n")
    assert link.is_symlink() and real.read_bytes() == "é\r\n".encode() and real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("name", "cause"), [(".", "it is a folder"), ("no/file.txt", "does not exist")])
def test_an_unwritable_path_names_its_cause(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        _runtime.check_writable(tmp_path / name)


def test_memory_is_checked_against_what_is_free():
    _runtime.check_memory(60e6, "Reading", "Crop.")
    with pytest.raises(InputError, match=r"Reading needs 2\.5 PB.*Crop\."):
        _runtime.check_memory(2.5e15, "Reading", "Crop.")


def test_a_missing_library_names_its_extra():
    with pytest.raises(InputError, match=r'no_such_reader.*"formats"'):
        _runtime.optional_import("no_such_reader", "Reading", "formats")
