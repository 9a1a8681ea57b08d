import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evolve
from evolve.copulas.families.archimedean.nelsen import TABLE
from evolve.copulas.registry import FAMILIES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" CLAYTON( Theta = 2 )\n", evolve.Clayton(theta=2)),
        ("Independence", evolve.Independence()),
        ("gumbel(1+1/2)", evolve.Gumbel(1.5)),
        ("frank(theta=-2^2*sqrt(4))", evolve.Frank(-8)),
        ("student(df=4, rho=.5,)", evolve.Student(0.5, 4)),
        ("rotate(comonotone, 90)", evolve.Rotated(evolve.Comonotone(), 90)),
        (
            "transform(independence, gamma=sine)",
            evolve.Transform(evolve.Independence(), evolve.gammas.Sine()),
        ),
        ("formula('u*v^1')", evolve.Formula("u*v**1")),
    ],
)
def test_a_spec_names_its_copula(text, expected):
    assert evolve.copula(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("claytn(theta=2)", "Did you mean clayton"),
        ("survival(claytn(theta=2))", "Did you mean clayton"),
        ("clayton", r"needs its theta, as in clayton\(theta=2\)"),
        ("clayton(rho=0.5)", r"rho.*clayton\(theta\)"),
        ("clayton(1, 2)", "too many"),
        ("clayton(theta=1, THETA=2)", "twice"),
        ("clayton(theta=nan)", "finite number"),
        ("clayton(theta=1e999)", "not a finite number"),
        ("clayton(theta='2')", "finite number"),
        ("clayton(theta=[1, 2])", "finite number"),
        ("clayton(theta=true)", "finite number"),
        ("clayton(theta=-2)", "theta >= -1"),
        ("clayton(theta=2", "brackets"),
        ("clayton(**{'theta': 2})", "not a number"),
        ("student(rho=0.5, df=0)", "df > 0"),
        ("nelsen(23, theta=2)", "1 to 22"),
        ("nelsen(17, theta=0)", "theta != 0"),
        ("amh(theta=-0.8, alpha=0.5)", "alpha >= 0.8"),
        ("rotate(frank(theta=1), 45)", "90, 180 or 270"),
        ("survival(3)", "needs a copula"),
        ("survival(sine)", "needs a copula"),
        ("evolved(fgm(theta=1), t=-1)", "negative"),
        ("u*v", "formula"),
        ("formula(u*v)", "quotes"),
        ("formula(3)", "formula or a callable"),
        ("formula('u*w')", "unknown name 'w'"),
        ("formula('u*v*max(1)')", "two or more"),
        ("formula('u.real*v')", "not allowed"),
        ("formula('u[0]')", "not allowed"),
        ("formula('(lambda: 1)()')", "not allowed"),
        ("formula('open(1)')", "unknown function 'open'"),
        ("formula('u*v+0*9**9**9')", "not a finite number"),
        ("clayton(theta=9**9**9)", "not a finite number"),
        ("clayton(theta=" + "9" * 400 + ")", "not a finite number"),
        ("clayton(theta=2).__class__", "not a spec"),
        ("clayton(theta=(1).__class__)", "not allowed"),
        pytest.param("survival(" * 40 + "independence" + ")" * 40, "limit of 32", id="nested"),
        pytest.param(f"formula('{'-' * 4000}u')", "more than 200", id="chained"),
        pytest.param(f"formula('u*v{'+0' * 6000}')", "limit of 10,000", id="long"),
    ],
)
def test_a_bad_spec_is_refused_with_the_cause(text, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.copula(text)


def test_nothing_in_a_spec_runs(tmp_path):
    marker = tmp_path / "ran"
    code = f"__import__('pathlib').Path({str(marker)!r}).touch()"
    for text in (code, f"clayton(theta={code})", f'formula("{code}")', f'archimedean("{code}")'):
        with pytest.raises(evolve.InputError):
            evolve.copula(text)
    assert not marker.exists()


WORDS = [
    *FAMILIES,
    "mixture",
    "rotate",
    "shuffle",
    "grid",
    "transform",
    "power",
    "evolved",
    "sklar",
]
VALUES = st.recursive(
    st.sampled_from(["0", "1", "-1", "0.5", "90", "1e300", "inf", "true", "'x'", "None", "fgm(1)"]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.builds(
            lambda n, a: f"{n}({', '.join(a)})", st.sampled_from(WORDS), st.lists(inner, max_size=3)
        )
    ),
    max_leaves=5,
)


@given(
    st.lists(
        st.tuples(st.sampled_from(WORDS), st.lists(VALUES, max_size=3)), min_size=8, max_size=8
    )
)
def test_any_spec_gives_a_copula_or_an_input_error(calls):
    for name, arguments in calls:
        try:
            c = evolve.copula(f"{name}({', '.join(arguments)})")
        except evolve.InputError:
            continue
        assert 0.1 - 1e-12 <= c.cdf(0.4, 0.7) <= 0.4


ONE_PARAMETER = [
    *(family(**family.example) for family in FAMILIES.values() if len(family.ranges) == 1),
    *(evolve.Nelsen(number, row.example) for number, row in TABLE.items() if not row.named),
    evolve.AMH(0.5),
]


@pytest.mark.parametrize("c", ONE_PARAMETER, ids=str)
def test_tau_calibrates_every_one_parameter_family(c):
    number = f"{c.number}, " if c.name == "nelsen" else ""
    found = evolve.copula(f"{c.name}({number}tau={c.kendall_tau()!r})")
    assert found.kendall_tau() == pytest.approx(c.kendall_tau(), rel=1e-11)


@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        ("gumbel(tau=0.5)", 2),
        ("gumbel(tau=0.999999)", 1e6),
        ("gumbel(tau=0)", 1),
        ("clayton(tau=-1)", -1),
        ("frank(tau=1e-10)", 9e-10),
        ("fgm(spearman=-0.2)", -0.6),
        ("gaussian(spearman=0.3)", 2 * np.sin(np.pi * 0.05)),
        ("student(tau=0.5, df=3)", 0.5**0.5),
        ("clayton(spearman=0.6822338332806561)", 2),
        ("cuadras_auge(spearman=3/7)", 0.5),
    ],
)
def test_calibration_finds_the_parameter(text, parameter):
    assert next(iter(evolve.copula(text).parameters.values())) == pytest.approx(parameter, rel=1e-9)


def test_calibration_in_python():
    assert evolve.Gumbel(tau=0.5) == evolve.Gumbel(2)
    assert evolve.BB1(theta=1, tau=2 / 3).delta == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gumbel(tau=-0.2)", "from 0 to 1"),
        ("gumbel(tau=1)", "only a limit"),
        ("fgm(tau=0.3)", "from -0.222222 to 0.222222"),
        ("amh(tau=0.4)", "from -0.181726 to 0.333333"),
        ("nelsen(18, tau=0)", "from 0.333333 to 1"),
        ("gumbel(theta=2, tau=0.5)", "no parameter"),
        ("gumbel(tau=0.5, spearman=0.5)", "only one"),
        ("student(tau=0.5)", "df"),
    ],
)
def test_calibration_names_the_range_that_it_can_reach(text, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.copula(text)


def test_matrices_are_values_or_masses():
    values = evolve.Clayton(2).cdf(np.linspace(0, 1, 5)[:, None], np.linspace(0, 1, 9))
    for matrix in (values, np.diff(np.diff(values, axis=0), axis=1).tolist()):
        assert evolve.copula(matrix).cdf(0.25, 0.625) == pytest.approx(values[1, 5], abs=1e-15)
    with pytest.raises(evolve.NotACopulaError, match="sum to 3"):
        evolve.copula(np.eye(3))
    with pytest.raises(evolve.InputError, match="finite"):
        evolve.copula(values * np.nan)


MUTABLE = [
    "mixture([rotate(gumbel(tau=0.5), 90), fgm(theta=-1)], weights=[0.7, 0.3])",
    "ordinal_sum([frank(theta=-5), shuffle([2, 1])], intervals=[[0, 0.5], [0.7, 1]])",
    'formula("where(u<v, u*v*(1+(1-u)*(1-v)/2), u*v+0.5*u*v*(1-u)*(1-v))")',
    'archimedean("(1-t)**2")',
]
PIECES = [*"()[],=\"'*-.e09\\\0é ", "", "", "**9", "1e999", "nan", "lambda:", "None", "(" * 300]


@pytest.mark.filterwarnings("ignore::evolve.EvolveWarning")
@pytest.mark.parametrize("text", MUTABLE)
def test_a_mutated_spec_or_formula_gives_a_copula_or_an_input_error(text):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        letters = list(text)
        for at in rng.integers(len(text), size=rng.integers(1, 3)):
            letters[at] = PIECES[rng.integers(len(PIECES))]
        try:
            assert 0.1 - 1e-12 <= evolve.copula("".join(letters)).cdf(0.4, 0.7) <= 0.4 + 1e-12
        except evolve.InputError:
            refused += 1
    assert refused > 50


def test_two_columns_of_observations_are_pointed_to_empirical():
    with pytest.raises(evolve.InputError, match=r"Empirical\(\*array.T\)"):
        evolve.solve(evolve.Frank(5).sample(40, rng=0), [0.1])


def test_long_results_and_messages_are_short():
    assert len(repr(evolve.copula("gaussian(rho=0.5, dim=30)"))) < 120
    fits = evolve.fit(evolve.Frank(5).sample(40, rng=0), families=["frank", "joe", "clayton"])
    assert isinstance(fits, list) and len(fits) > 3 and repr(fits).count("<Fit") == 3
    assert fits._repr_html_().count("<tr>") == len(fits) + 1
    with pytest.raises(evolve.InputError, match="<20 x 3 numbers>"):
        evolve.sine_coefficients(evolve.MultivariateEmpirical(np.sin(np.arange(60)).reshape(20, 3)))
