"""The fingerprint of the sources."""

from simulator import versions


def test_the_fingerprint_follows_the_modules_and_nothing_else(tmp_path, monkeypatch):
    def fingerprint(files):
        package = tmp_path / str(len(list(tmp_path.iterdir())))
        for name, text in files.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_bytes(text)
        monkeypatch.setattr(versions, "PACKAGE", package)
        return versions.source_fingerprint(afresh=True)

    files = {"link/model.py": b"a = 1\n"}
    original = fingerprint(files)
    assert fingerprint({"link/model.py": b"a = 1\r\n"}) == original
    for litter in ("link/.#model.py", "link/model.py~", ".ipynb_checkpoints/a.py", "NOTES"):
        assert fingerprint(files | {litter: b"b"}) == original
    assert fingerprint({"link/model.py": b"a = 2\n"}) != original
    assert fingerprint({"link/other.py": b"a = 1\n"}) != original
    assert fingerprint(files | {"cli/main.py": b""}) != original
