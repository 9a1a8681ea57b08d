import math

import numpy as np
import pytest
from scipy import special, stats

import evolve
from evolve import gammas
from evolve.copulas.measures.dependence import measure

U, V = np.array([[0.02, 0.3, 0.55, 0.8, 0.99]]).T, np.array([0.05, 0.41, 0.7, 0.97])


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ('archimedean("t**-2-1")', "clayton(theta=2)"),
        ('archimedean("t**-500-1")', "clayton(theta=500)"),
        ('archimedean("1-sqrt(t)")', "clayton(theta=-0.5)"),
        ('archimedean("(-log(t))**3")', "gumbel(theta=3)"),
        ('archimedean("-log(expm1(-5*t)/expm1(-5))")', "frank(theta=5)"),
        ('archimedean("(1-t)**200")', "nelsen(2, theta=200)"),
        ('archimedean("exp(1/t)-e")', "nelsen(19, theta=1)"),
        ('archimedean("exp(3/(t-1))")', "nelsen(18, theta=3)"),
        ('generalized_archimedean(phi="-log(t)", psi="-0.3*log(t)")', "cuadras_auge(theta=0.7)"),
        (
            'generalized_archimedean(phi="1-t", psi="min(0.3, max(0.6-t, 0))")',
            "mayor_torrens(alpha=0.6)",
        ),
        ('extreme_value("(t**2+(1-t)**2)**0.5")', "gumbel(theta=2)"),
        ('extreme_value("1-min(0.3*(1-t), 0.7*t)")', "marshall_olkin(alpha=0.3, beta=0.7)"),
        ("transform(amh(theta=0.8), gamma=power(beta=2))", "amh(theta=0.8, alpha=2)"),
        ('transform(clayton(theta=1), gamma="x**2")', "clayton(theta=2)"),
        ("transform(comonotone, gamma=compose(sine, power(5)))", "comonotone"),
        ("transform(clayton(theta=3), gamma=integral('x**(-2/3)'))", "clayton(theta=1)"),
        ('formula("(u**-2+v**-2-1)**-0.5")', "clayton(theta=2)"),
        ('formula("where(u<v, u*sqrt(v), v*sqrt(u))")', "cuadras_auge(theta=0.5)"),
        ('sklar("1/(1+exp(-x)+exp(-y))")', "clayton(theta=1)"),
        ('sklar("(x+1)*(exp(y)-1)/(x+2*exp(y)-1)", x=[-1, 1], y=[0, inf])', "clayton(theta=1)"),
        ('sklar("exp(-sqrt(x**-2+y**-2))", x=[0, inf], y=[0, inf])', "gumbel(theta=2)"),
        ("ordinal_sum([countermonotone], intervals=[[0, 0.6]])", "mayor_torrens(alpha=0.6)"),
        ("shuffle([2, 1], flips=[-1, -1])", "countermonotone"),
        ("rotate(rotate(tawn(3, 0.4, 0.9), 90), 90)", "survival(tawn(3, 0.4, 0.9))"),
        ("transpose(marshall_olkin(0.3, 0.7))", "marshall_olkin(0.7, 0.3)"),
        ("reflect(student(rho=0.5, df=3), 'u')", "student(rho=-0.5, df=3)"),
        ("evolved(clayton(theta=2), t=0)", "clayton(theta=2)"),
    ],
)
def test_two_descriptions_of_one_copula_agree(spec, same):
    c, other = evolve.copula(spec), evolve.copula(same)
    np.testing.assert_allclose(c.cdf(U, V), other.cdf(U, V), rtol=1e-11, atol=1e-15)
    np.testing.assert_allclose(c.cond_cdf(U, V), other.cond_cdf(U, V), atol=1e-7)
    np.testing.assert_allclose(c.tail_dependence(), other.tail_dependence(), atol=1e-6)
    run, exact = (evolve.solve(start, [0, 0.01], grid=4) for start in (c, other))
    assert abs(run.tau[0] - exact.tau[0]) <= run.error[0] + exact.error[0]
    assert abs(run.tau[0] - exact.tau[0]) < (1e-6 if c.law.traits().differenced else 1e-10)
    for name in ("rho", "l2_distance", "cdf"):
        np.testing.assert_allclose(run[name], exact[name], rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ('formula("u*v**0.5")', r"margin is off by 0\.25"),
        ('formula("u*v*(1+1.001*(1-u)*(1-v))")', "2-increasing.*rectangle"),
        ('formula("u*v+1e-6*sin(512*pi*u)*sin(512*pi*v)*100")', "2-increasing"),
        ('formula("u*v*sqrt(u-0.5)/sqrt(u-0.5)")', "nan|not a finite"),
        ('archimedean("2-t")', r"phi\(1\) must be 0"),
        ('archimedean("t-1")', "decreasing"),
        ('archimedean("1-t**2")', "convex, but is not near t = "),
        ('archimedean("(1-t)**0.999")', "convex"),
        ('archimedean("max(0.5-t, 0)")', "strictly decreasing"),
        ('archimedean("(1-t)**2+where(t<0.4, 1e-4, 0)")', "near t = 0.(4|39)"),
        ('generalized_archimedean(phi="1-t", psi="2*(1-t)")', "psi - phi must be increasing"),
        ('generalized_archimedean(phi="3*(1-t)", psi="2-t")', r"psi\(1\) must be 0"),
        ('generalized_archimedean(phi="3*(1-t)", psi="t*(1-t)")', "psi must be decreasing"),
        ('extreme_value("1-2*t*(1-t)")', r"at least max\(t, 1 - t\)"),
        ('extreme_value("1+t*(1-t)")', "at most 1"),
        ('extreme_value("1-0.1*sin(pi*t)**4")', "convex"),
        ('extreme_value("0.9")', r"A\(0\) must be 1"),
        ('transform(frank(theta=2), gamma="x/2")', r"gamma\(1\) must be 1"),
        ('transform(frank(theta=2), gamma="x+0.3*sin(4*pi*x)")', "increasing"),
        ('transform(comonotone, gamma="min(2*x, 1)")', "strictly increasing"),
        ('transform(countermonotone, gamma="x**2")', "not concave.*rectangle"),
        ('transform(fgm(theta=-1), gamma="x**1.001")', "not concave"),
        ("transform(frank(theta=2), gamma=integral('x'))", "f must be decreasing"),
        ("transform(frank(theta=2), gamma=integral('1/x'))", "integrable"),
        ("mixture([comonotone, independence], weights=[0.7, 0.4])", "sum to 1, but sum to 1.1"),
        ("mixture([comonotone, independence], weights=[1.5, -0.5])", "number 2 is -0.5"),
        ("ordinal_sum([fgm(1), fgm(1)], intervals=[[0, 0.6], [0.5, 1]])", r"overlap.*\[0.5, 1\]"),
        ("shuffle([1, 1, 2])", "each of 1 to 3 once"),
        ('sklar("x*y/2", x=[0, 1], y=[0, 1])', "tend to 1"),
        ('sklar("x*y*(1+2*(1-x)*(1-y))", x=[0, 1], y=[0, 1])', "2-increasing"),
    ],
)
def test_what_is_no_copula_is_refused_with_the_condition_that_fails(spec, message):
    with pytest.raises(evolve.NotACopulaError, match=message):
        evolve.copula(spec)
    assert not evolve.check(spec).ok


@pytest.mark.parametrize(("power", "valid"), [(1.9, True), (2, True), (2.01, False)])
def test_a_convex_gamma_is_accepted_exactly_when_the_result_is_a_copula(power, valid):
    # The transform of Clayton's copula by x^a is Clayton's at a theta, a copula down to -1.
    assert evolve.check(f'transform(clayton(theta=-0.5), gamma="x**{power}")').ok == valid


@pytest.mark.parametrize(
    "gamma",
    [
        gammas.Power(3),
        gammas.Sine(),
        gammas.Arctan(),
        gammas.Rational(1, 0.025),
        gammas.Integral("2-x"),
        gammas.Compose(gammas.Rational(0.5, 3), "sqrt(x)"),
        gammas.Dual(gammas.Arctan()),
    ],
    ids=str,
)
def test_the_named_gammas_are_concave_and_their_bounds_hold(gamma):
    x, c = U[:, 0], evolve.Transform(evolve.Clayton(2), gamma)
    np.testing.assert_allclose(gamma.inverse(gamma(x)), x, rtol=1e-13)
    assert c.concave
    assert c.tau_bounds()[0] <= c.kendall_tau() <= c.tau_bounds()[1]
    assert c.rho_bounds()[0] <= c.spearman_rho() <= c.rho_bounds()[1]


def test_the_bounds_are_those_of_the_theorem():
    c = evolve.Transform(evolve.FGM(0.9), gammas.Rational(0.01, 1))  # slopes 1 / 1.01 to 1.01
    assert c.tau_bounds() == pytest.approx((1 - 0.8 * 1.01**2, 1 - 0.8 / 1.01**2))
    assert c.rho_bounds() == pytest.approx((3.3 / 1.01**3 - 3, 3.3 * 1.01**3 - 3))


@pytest.mark.parametrize(
    ("gamma", "lower", "upper"),
    [
        ("sin(pi*x/2)", lambda x: x, lambda x: 2 - math.sqrt(2 - x)),
        ("x**(1/3)", lambda x: x**3, lambda x: x),
        (lambda x: 1 - (1 - x) ** 3, lambda x: x, lambda x: 2 - (2 - x) ** (1 / 3)),
    ],
)
def test_the_transform_changes_the_tails_where_gamma_is_steep_or_flat(gamma, lower, upper):
    base = evolve.Student(0, 1)
    tail = 1 - 0.5**0.5
    assert evolve.Transform(base, gamma).tail_dependence() == pytest.approx(
        (lower(tail), upper(tail))
    )


@pytest.mark.parametrize("c", [evolve.Archimedean("(1-t)**2"), evolve.Nelsen(2, 2)], ids=str)
def test_kendalls_distribution_level_curves_and_the_zero_curve(c):
    np.testing.assert_allclose(c.kendall_distribution([0, 0.4, 1]), [0.5, 0.7, 1])
    assert c.zero_mass() == pytest.approx(0.5)
    assert c.level_mass(0.4) == 0
    np.testing.assert_allclose(np.hypot(*(1 - c.zero_curve().T)), 1)
    np.testing.assert_allclose(c.cdf(*c.level_curve(0.3).T), 0.3)
    on_curve = np.abs(np.hypot(*(1 - c.sample(20_000, rng=0).T)) - 1) < 1e-12
    assert on_curve.mean() == pytest.approx(0.5, abs=0.012)


def test_a_kink_in_the_generator_puts_mass_on_a_level_curve():
    c = evolve.Archimedean("max(1-2*t, (1-t)/2)")  # the slope goes from -2 to -1/2 at t = 1/3
    assert c.level_mass([0, 1 / 3, 0.5]) == pytest.approx([0.5, 0.5, 0])
    levels = c.cdf(*c.sample(20_000, rng=0).T)
    assert np.mean(np.abs(levels - 1 / 3) < 1e-12) == pytest.approx(0.5, abs=0.012)


def test_a_strict_generator_has_the_edges_for_its_zero_curve():
    for c in (evolve.Clayton(2), evolve.Archimedean(lambda t: -math.log(t))):
        assert c.zero_mass() == 0
        assert not c.zero_curve().prod(axis=1).any()


def test_tau_of_the_generalized_archimedean_example():
    assert evolve.GeneralizedArchimedean("7*(1-t)", "1-t").kendall_tau() == pytest.approx(
        0.5, abs=1e-13
    )


def test_a_joint_distribution_with_normal_margins_is_the_bivariate_normal():
    joint = evolve.Joint(evolve.Gaussian(0.6), stats.norm(1, 2), "norm")
    peer = stats.multivariate_normal([1, 0], [[4, 1.2], [1.2, 1]])
    assert joint.pdf(0.3, -0.8) == pytest.approx(peer.pdf([0.3, -0.8]), rel=1e-12)
    assert joint.cdf(0.3, -0.8) == pytest.approx(peer.cdf([0.3, -0.8]), abs=1e-5)
    assert joint.pearson() == pytest.approx(0.6, abs=1e-10)
    np.testing.assert_allclose(np.cov(joint.sample(40_000, rng=0).T), peer.cov, rtol=0.03)
    back = evolve.Sklar(evolve.Joint(evolve.Frank(3), "expon", "t(df=3)").cdf)
    np.testing.assert_allclose(back.cdf(U, V), evolve.Frank(3).cdf(U, V), atol=1e-13)


def test_the_copula_of_a_discrete_distribution_is_its_checkerboard():
    joint = evolve.Joint(evolve.Clayton(2), stats.bernoulli(0.5), stats.bernoulli(0.5))
    p = evolve.Clayton(2).cdf(0.5, 0.5)
    board = evolve.Checkerboard([[p, 0.5 - p], [0.5 - p, p]])
    for support in ((0, 1), (-np.inf, np.inf)):
        found = evolve.Sklar(joint.cdf, support, support)
        np.testing.assert_allclose(found.cdf(U, V), board.cdf(U, V), atol=1e-14)


def test_pearsons_correlation_depends_on_the_margins():
    lognormal = np.expm1(2) / np.sqrt(np.expm1(1) * np.expm1(4))
    assert evolve.Comonotone().pearson("lognorm(1)", "lognorm(2)") == pytest.approx(
        lognormal, abs=1e-6
    )
    assert evolve.Countermonotone().pearson("expon") == pytest.approx(1 - np.pi**2 / 6, abs=1e-9)
    assert evolve.Student(0.4, 5).pearson("t(5)") == pytest.approx(0.4, abs=1e-7)
    assert evolve.Checkerboard(np.eye(2) / 2).pearson("norm") == pytest.approx(2 / np.pi, abs=1e-11)
    assert evolve.Empirical([1, 2], [5, 3]).pearson("norm") == pytest.approx(-2 / np.pi, abs=1e-11)
    with pytest.raises(evolve.InputError, match=r"scipy\.stats"):
        evolve.Independence().pearson("describe(1)")


def test_a_callable_that_hides_its_derivatives_is_differenced():
    def gaussian_margins(u, v):
        return u * v * (1 + (1 - special.ndtr(special.ndtri(u))) * (1 - v))

    c = evolve.Formula(gaussian_margins)
    np.testing.assert_allclose(c.pdf(U, V), evolve.FGM(1).pdf(U, V), atol=1e-6)
    assert c.kendall_tau() == pytest.approx(2 / 9, abs=1e-9)
    with pytest.raises(evolve.InputError):
        evolve.copula(str(c))


def test_check_reports_the_signed_volume_and_its_cell():
    x = np.linspace(0, 1, 5)
    values = np.outer(x, x)
    values[1, 2] += 0.07
    values[2, 2] -= 0.01
    report = evolve.check(values)
    assert not report.ok
    assert report.min_volume == pytest.approx(1 / 16 - 0.08)
    assert report.rectangle == (0.25, 0.5, 0.25, 0.5)
    assert report.margin_error == 0
    assert not evolve.check(np.minimum.outer(x, x) + 2e-12 * (np.arange(25) == 8).reshape(5, 5)).ok
    assert not evolve.check(values * np.nan).ok
    assert evolve.check(lambda u, v: u * v**0.5).margin_error == 0.25


def test_a_gamma_that_underflows_makes_independence_archimedean():
    c, same = evolve.copula('transform(independence, gamma="exp(1-1/x)")'), evolve.Clayton(1)
    np.testing.assert_allclose(c.cdf(U, V), same.cdf(U, V), rtol=1e-11)
    run, exact = (evolve.solve(start, [0, 0.01], grid=4) for start in (c, same))
    for name in ("tau", "rho"):
        assert (abs(run[name] - exact[name]) <= np.minimum(run.error + exact.error, 1e-10)).all()


@pytest.mark.parametrize("power", [1.5, 2, 3, 5, 9])
def test_error_covers_the_tau_of_a_gamma_that_is_flat_at_one(power):
    tau, error = measure(evolve.Transform(evolve.Independence(), f"1-(1-x)**{power}"), "tau")
    assert abs(tau - evolve.Joe(power).kendall_tau()) <= error < (1e-10 if power <= 3 else 1e-6)


def test_the_pickands_function_is_gumbels_in_closed_form():
    t = np.linspace(0, 1, 11)
    np.testing.assert_allclose(evolve.Tawn(3).pickands(t), np.cbrt(t**3 + (1 - t) ** 3), rtol=1e-14)
