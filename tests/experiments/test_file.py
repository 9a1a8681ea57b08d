"""Experiment files, as editors save them and as people mistype them."""

import pytest

import evolve
from evolve.experiments.file import Experiment

TEXT = (
    '# Données\nsource = "frank(theta={t})"\nuntil = 0.2\nno-surfaces = true\n[sweep]\nt = [1, 2]\n'
)


@pytest.fixture
def read(tmp_path):
    def experiment(content, **flags):
        path = tmp_path / "e.TOML"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Experiment.of(path, **flags)

    return experiment


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_same_experiment(read, encoding, end):
    found = read(TEXT.replace("\n", end).encode(encoding))
    assert found.settings == {"source": "frank(theta={t})", "until": 0.2, "surfaces": False}
    assert found.sweep == {"t": [1, 2]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('source = "café.csv"'.encode("cp1252"), "save it as UTF-8"),
        ('source = "fgm"'.encode("utf-16-le"), "save it as UTF-8"),
        (r'source = "C:\Users\data.csv"', "line 1.*each backslash"),
        (r'source = "data\new.csv"', "each backslash"),
        ('source = "fgm"\n' + r'output = "out\test.h5"', "each backslash"),
        ("source = “fgm”", "straight quotes"),
        ('source =\xa0"fgm"', "no-break"),
        ('```toml\nsource = "fgm"\n```', "backticks"),
        ('source = "fgm"\nuntil = 0,2', "line 2.*decimals with a point"),
        ('source = "fgm"\nuntil = .2', "Write 0.5"),
        ('source = "fgm"\nreturns = True', "lower case"),
        ("source = fgm(theta=1)", "text in quotes"),
        ('source = "fgm"\nuntil = "0.2"', "must be a number.*without quotes"),
        ('source = "fgm"\ngrid = true', "must be a whole number"),
        ('source = "fgm"\nuntill = 1', "Did you mean until"),
        ('source = "fgm"\nsurfaces = true\nno-surfaces = true', "set twice"),
        ('source = "fgm"\nsweep = [1]', "must be a table"),
        ('source = "fgm"\nscheduler = "tcp://127.0.0.1:1"', "give it with `scheduler`"),
        ("", "has no source"),
    ],
)
def test_a_slip_is_named(read, content, words):
    with pytest.raises(evolve.InputError, match=words):
        read(content)


def test_a_spec_may_span_lines(read):
    experiment = read('source = """\nmixture([comonotone, independence],\n\tweights=[0.5, 0.5])"""')
    assert experiment.start()[0].spearman_rho() == pytest.approx(0.5)


def test_flags_override_the_file_and_replace_its_way_of_giving_times(read):
    text = 'source = "fgm"\nuntil = 0.2\nsteps = 2\ngrid = 8\nsolver = "fd"\ndt = 0.01'
    assert read(text, steps=4, grid=None).plan().times.tolist() == [0, 0.05, 0.1, 0.15, 0.2]
    plan = read(text, times="0.3,0.1", solver="spectral").plan()
    assert (plan.times.tolist(), plan.grid, plan.options) == ([0.1, 0.3], 8, {})


def test_data_are_found_beside_the_file(read, tmp_path):
    (tmp_path / "d.csv").write_text("x,y\n1,2\n2,1\n3,4\n4,3\n")
    assert read('source = "d.csv"').start()[0].sample_tau() == pytest.approx(1 / 3)
