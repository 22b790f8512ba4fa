import errno
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import assume, given, strategies as st

import osiris
from osiris.store import arrays, checksums, reader, writer
from osiris.store.posterior import read_posterior, write_posterior

WEB = {"nodes": {"kelp": {"type": "logistic", "r": {"uniform": [1, 2]}, "initial": 0.5}}}
OPTIONS = {"members": 4, "years": 3, "engine": "scipy", "set": {"nodes.kelp.initial": [0.2, 0.4]}}
ARRAYS = ("state", "parameters", "status", "solver")


def sweep(output=None, **options):
    return osiris.sweep(WEB, output=output, **OPTIONS | options)


def contents(run):
    return [getattr(run, name).tobytes() for name in ARRAYS]


def flip(path, place, bits=1):
    content = bytearray(path.read_bytes())
    content[place] ^= bits
    path.write_bytes(content)


def last_byte_of(path, name):
    with h5py.File(path) as file:
        return file[name].id.get_offset() + file[name].nbytes - 1


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with sweep(tmp_path_factory.mktemp("whole") / "run.h5") as run:
        return run


@pytest.fixture
def store(original, tmp_path):
    return Path(shutil.copy(original.path, tmp_path))


@pytest.fixture
def partial(tmp_path, monkeypatch):
    """The disk filled up after the first of the two scenarios."""
    write = writer.Writer.write

    def filling(self, piece):
        if piece.scenario:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, piece)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(writer.Writer, "write", filling)
        sweep(tmp_path / "run.h5", workers=1)
    return tmp_path / "run.h5.partial"


@given(share=st.floats(0, 1, exclude_max=True), bits=st.integers(1, 255), cut=st.booleans())
def test_a_change_to_any_byte_of_a_store_and_a_cut_anywhere_are_named(original, share, bits, cut):
    whole, path = original.path.read_bytes(), original.path.with_name("damaged.h5")
    place = int(share * len(whole))
    # Without its whole seal, and nothing else, a store is as any editor leaves it.
    assume(not (cut and whole[place:].startswith(b"OSIRIS seal")))
    path.write_bytes(whole[:place] + (b"" if cut else bytes([whole[place] ^ bits]) + whole[place + 1 :]))
    with pytest.raises(osiris.InputError, match=r"damaged\.h5: .*is damaged"):
        osiris.open_run(path)


@pytest.mark.parametrize("name", ARRAYS)
def test_damage_to_a_member_is_named_with_its_place_and_remedy(store, name):
    flip(store, last_byte_of(store, name))
    with pytest.raises(osiris.InputError, match=rf'"{name}" .* member 3 of "nodes.kelp.initial=0.4".*--force'):
        osiris.open_run(store)


@pytest.mark.parametrize(
    "read",
    [
        lambda path: osiris.export(path, path.with_name("out.csv")),
        lambda path: osiris.report(path, path.with_name("out.html")),
        osiris.components,
        lambda path: osiris.shifts(path, node="kelp", below=0.5),
        osiris.warnings,
        osiris.repeat,
        osiris.plot_fan,
    ],
)
def test_no_command_gives_numbers_from_a_damaged_store(store, read):
    flip(store, last_byte_of(store, "state"))
    with pytest.raises(osiris.InputError, match="is damaged"):
        read(store)
    assert list(store.parent.iterdir()) == [store]


def test_a_huge_store_opens_unread_and_is_checked_as_it_is_used(store, original, monkeypatch):
    monkeypatch.setattr(reader, "_CHECKED_AT_ONCE", 0)
    monkeypatch.setattr(arrays, "MEMORY_BYTES", 0)
    flip(store, last_byte_of(store, "state"))
    with osiris.open_run(store) as run:
        np.testing.assert_array_equal(run.parameters, original.parameters)
        for use in (lambda: run.state, run.to_xarray, lambda: osiris.export(run, store.with_name("out.csv"))):
            with pytest.raises(osiris.InputError, match="is damaged"):
                use()


def test_another_tool_may_annotate_a_store_but_not_change_what_it_says(store, original):
    with h5py.File(store, "r+") as file:
        file.attrs["project"] = "Kelp 2030"
    with osiris.open_run(store) as run:
        assert contents(run) == contents(original)
    annotated = store.read_bytes()
    for name, value in (("time", 9), ("node", "cod"), ("inputs", "{}"), ("state", 0)):
        store.write_bytes(annotated)
        with h5py.File(store, "r+") as file:
            file[name][...] = value
        with pytest.raises(osiris.InputError, match="is damaged"):
            osiris.open_run(store)


def test_the_checksum_is_the_one_that_the_manual_defines():
    values = np.random.default_rng(0).normal(size=(2, 3, 2))
    for place, (member, found) in enumerate(zip(values, checksums.of_members(values, 7), strict=True), 8):
        words = member.ravel().view("<u8").tolist()
        total = (place + sum(word * 0x9E3779B97F4A7C15**i for i, word in enumerate(words, 1))) % 2**64
        assert int(found) % 2**32 == (total ^ total >> 32) % 2**32


def test_a_store_has_the_same_bytes_for_any_number_of_workers(original, tmp_path):
    for workers in (1, 3):
        sweep(tmp_path / f"{workers}.h5", workers=workers).close()
    assert (tmp_path / "1.h5").read_bytes() == (tmp_path / "3.h5").read_bytes()


def test_resume_does_not_take_a_damaged_run_for_a_finished_one(store, original):
    flip(store, last_byte_of(store, "state"))
    with pytest.raises(osiris.InputError, match=r"is damaged.*--force"):
        sweep(store, resume=True)
    assert contents(sweep(store, resume=True, force=True)) == contents(original)


def test_resume_runs_again_the_members_that_were_damaged(partial, original, capsys):
    with h5py.File(partial) as file:
        first_state = file["state"].id.get_offset()
    flip(partial, first_state + 3)
    flip(partial, last_byte_of(partial, "status"), 0xFF)
    sweep(partial.with_suffix(""), resume=True).close()
    assert "2 member(s) are damaged" in capsys.readouterr().err
    assert contents(osiris.open_run(partial.with_suffix(""))) == contents(original)


def test_resume_refuses_a_partial_file_whose_times_are_damaged(partial):
    flip(partial, last_byte_of(partial, "time"))
    with pytest.raises(osiris.InputError, match=r"is damaged.*afresh with --force"):
        sweep(partial.with_suffix(""), resume=True)


def test_a_partial_file_without_checksums_is_finished_without(partial, original):
    with h5py.File(partial, "r+") as file:
        del file["checksums"], file.attrs["osiris_checksum"]
    sweep(partial.with_suffix(""), resume=True).close()
    assert contents(osiris.open_run(partial.with_suffix(""))) == contents(original)
    with h5py.File(partial.with_suffix("")) as file:
        assert "checksums" not in file


def test_a_cut_store_without_checksums_is_named_too(tmp_path):
    (tmp_path / "run.h5").write_bytes(Path(__file__).with_name("format-1-run.h5").read_bytes()[:-1])
    with pytest.raises(osiris.InputError, match="cut short"):
        osiris.open_run(tmp_path / "run.h5")
    with pytest.raises(osiris.InputError, match="cut short"):
        osiris.warnings((tmp_path / "run.h5").rename(tmp_path / "run.nc"))


def test_a_damaged_posterior_is_named_and_a_thinned_one_is_read(tmp_path):
    path, samples = tmp_path / "fit.nc", np.random.default_rng(1).uniform(size=(2, 6))
    rest = {"errors": {}, "log_evidence": np.ones(2), "observed": {}, "log_likelihood": np.ones((2, 6, 1))}
    write_posterior(path, False, parameters={"nodes.kelp.r": samples}, record={}, **rest)
    with xarray.open_datatree(path) as tree:
        tree.isel(draw=[0]).to_netcdf(tmp_path / "thin.nc")
    assert read_posterior(tmp_path / "thin.nc")["nodes.kelp.r"].tolist() == samples[:, 0].tolist()
    whole = path.read_bytes()
    for damaged in (
        whole.replace(samples[1, 2].tobytes(), bytes(8)),
        whole[:-1],
        whole[:5000],
        whole[:-99] + bytes(99),
    ):
        path.write_bytes(damaged)
        with pytest.raises(osiris.InputError, match=r"fit\.nc: this file is damaged"):
            osiris.run(WEB, posterior=path)
