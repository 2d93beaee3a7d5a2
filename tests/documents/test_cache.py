import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from derivgen.documents.cache import Cache, digest, folder_fingerprint

KEY, OTHER = digest("a"), digest("b")


def entry(folder, key=KEY):
    (path,) = folder.glob(f"{key}*")
    return path


def test_another_build_reads_what_one_wrote(tmp_path):
    Cache(tmp_path / "new").put(KEY, "θ\r\nx")
    assert Cache(tmp_path / "new").get(KEY) == "θ\r\nx"
    assert Cache(tmp_path / "new").get(OTHER) is None
    assert (tmp_path / "new" / ".gitignore").read_text() == "*\n"


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-1], lambda data: data.replace(b"2x", b"3x"), lambda _: b"\xff\n\xfe"],
)
def test_a_damaged_entry_is_a_miss_and_is_mended(tmp_path, damage):
    cache = Cache(tmp_path)
    cache.put(KEY, "2x")
    entry(tmp_path).write_bytes(damage(entry(tmp_path).read_bytes()))
    assert cache.get(KEY) is None
    cache.put(KEY, "2x")
    assert cache.get(KEY) == "2x"


def test_an_entry_under_another_name_is_a_miss(tmp_path):
    cache = Cache(tmp_path)
    cache.put(KEY, "a")
    cache.put(OTHER, "b")
    entry(tmp_path).replace(entry(tmp_path, OTHER))
    assert cache.get(OTHER) is None


def test_a_folder_that_cannot_be_written_is_an_empty_cache(tmp_path):
    (tmp_path / "file").write_text("")  # permissions would not stop root
    cache = Cache(tmp_path / "file" / "cache")
    cache.put(KEY, "a")
    cache.prune()
    assert cache.get(KEY) is None


def test_readers_see_whole_entries_while_others_write(tmp_path):
    texts = ["a" * 100_000, "b" * 50_000]
    Cache(tmp_path).put(KEY, texts[0])

    def write_then_read(turn):
        Cache(tmp_path).put(KEY, texts[turn % 2])
        return Cache(tmp_path).get(KEY)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_then_read, range(100))) <= set(texts)


def test_pruning_removes_only_old_unused_entries(tmp_path):
    fresh = digest("c")
    for key in (KEY, OTHER, fresh):
        Cache(tmp_path).put(key, "text")
    (tmp_path / "notes.txt").write_text("mine")
    for path in (entry(tmp_path), entry(tmp_path, OTHER), tmp_path / "notes.txt"):
        os.utime(path, (0, 0))
    cache = Cache(tmp_path)
    cache.get(KEY)
    cache.prune()
    assert {path.stem for path in tmp_path.iterdir()} == {KEY, fresh, "notes"}


def test_digest_keeps_its_parts_apart():
    assert digest("ab", "c") != digest("a", "bc")


def test_a_fingerprint_follows_names_and_contents(tmp_path):
    (tmp_path / "sub").mkdir()
    path = tmp_path / "sub" / "a"
    path.write_text("1")
    first = folder_fingerprint(tmp_path)
    (tmp_path / "__pycache__").mkdir()
    (tmp_path / "__pycache__" / "a.pyc").write_text("")
    assert folder_fingerprint(tmp_path) == first
    path.write_text("2")
    second = folder_fingerprint(tmp_path)
    path.rename(tmp_path / "sub" / "b")
    assert len({first, second, folder_fingerprint(tmp_path)}) == 3
