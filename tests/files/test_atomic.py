import errno

import pytest

from volstudio.files.atomic import CannotWrite, replacing


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_bytes(b"old")
    with pytest.raises(CannotWrite, match="No space"), replacing(path) as stream:
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(CannotWrite, match="folder"), replacing(tmp_path):
        pass
