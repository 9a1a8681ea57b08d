"""Every named family against its textbook formula in mpmath, across its whole range."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from mpmath import exp, expm1, log, log1p, mpf

import evolve
from evolve.copulas.contract import CORNERS
from evolve.copulas.registry import FAMILIES
from evolve.copulas.split import Split


def archimedean(phi, inverse, top=None):
    def cdf(u, v, *p):
        s = phi(u, *p) + phi(v, *p)
        return mpf(0) if top and s >= top(*p) else inverse(s, *p)

    return cdf


def joe(t, a):
    return -log1p(-((1 - t) ** a))


def joe_inverse(s, a):
    return -expm1((log1p(-exp(-s)) if s > 1 else log(-expm1(-s))) / a)


def frank(u, v, a):
    if a < 0:
        return -log1p(expm1(-a * u) * expm1(-a * v) / expm1(-a)) / a
    return -log((exp(-a * u) + exp(-a * v) - exp(-a * (u + v)) - exp(-a)) / -expm1(-a)) / a


def bb8(u, v, a, d):
    p, q, r = (1 - d * u) ** a, (1 - d * v) ** a, (1 - d) ** a
    return (1 - ((p + q - p * q - r) / (1 - r)) ** (1 / a)) / d


def seventeenth(u, v, a):
    p, q, r = (1 + u) ** -a, (1 + v) ** -a, 2**-a
    return ((p + q - p * q - r) / (1 - r)) ** (-1 / a) - 1


def log_sum_less(p, q, r):
    """log(e^p + e^q - e^r) for p, q >= r, where the exponentials are too large even for mpmath."""
    top = max(p, q)
    return top + log(sum(s * exp(max(x - top, -5000)) for s, x in ((1, p), (1, q), (-1, r))))


def twenty_first(t, a):
    p = a * log1p(-t)
    return -expm1((log1p(-exp(p)) if p < -1 else log(-expm1(p))) / a)


def extreme(tail):
    return lambda u, v, *p: exp(-tail(-log(u), -log(v), *p))


def amh(u, v, a, b=1):
    return u * v / (1 - a * (1 - u ** (1 / mpf(b))) * (1 - v ** (1 / mpf(b)))) ** b


def plackett(u, v, a):
    s = 1 + (a - 1) * (u + v)
    return (s - mp.sqrt(s * s - 4 * a * (a - 1) * u * v)) / (2 * (a - 1))


NEAR, ONE, BIG = 1e-11, 1 + 1e-11, 5000
FROM_ONE = [ONE, 1.01, 2, 40, BIG]
# Each family's formula, and parameters that span its range.
ORACLES = {
    "fgm": (lambda u, v, a: u * v * (1 + a * (1 - u) * (1 - v)), [-1, NEAR, 0.4, 1]),
    "plackett": (plackett, [1e-12, 0.2, ONE, 4, 1e12]),
    "clayton": (
        lambda u, v, a: max(u**-a + v**-a - 1, 0) ** (-1 / a),
        [-1 + 1e-9, -0.6, -NEAR, NEAR, 2, 30, 1e5],
    ),
    "gumbel": (extreme(lambda x, y, a: (x**a + y**a) ** (1 / a)), FROM_ONE),
    "frank": (frank, [-BIG, -40, -3, -NEAR, NEAR, 0.01, 5, 90, BIG]),
    "joe": (archimedean(joe, joe_inverse), FROM_ONE),
    "amh": (amh, [-1, -NEAR, 0.8, 1 - 1e-12, 1, (0.8, 500), (-0.5, 0.5), (0.9, 0.002), (1, 3)]),
    "gumbel_barnett": (lambda u, v, a: u * v * exp(-a * log(u) * log(v)), [NEAR, 0.5, 1]),
    "bb1": (
        archimedean(
            lambda t, a, d: (t**-a - 1) ** d, lambda s, a, d: (1 + s ** (1 / d)) ** (-1 / a)
        ),
        [(NEAR, ONE), (1, 2), (300, 1), (0.01, 300), (70, 70)],
    ),
    "bb6": (
        archimedean(lambda t, a, d: joe(t, a) ** d, lambda s, a, d: joe_inverse(s ** (1 / d), a)),
        [(ONE, ONE), (1.5, 1.5), (300, 1.1), (1.1, 300)],
    ),
    "bb7": (
        archimedean(
            lambda t, a, d: expm1(d * joe(t, a)), lambda s, a, d: joe_inverse(log1p(s) / d, a)
        ),
        [(ONE, NEAR), (2, 1), (300, 0.01), (1.1, 300), (70, 70)],
    ),
    "bb8": (bb8, [(ONE, 0.5), (4, 0.7), (3, 1e-9), (3, 1 - 1e-12), (BIG, 0.001), (BIG, 0.9)]),
    "galambos": (
        extreme(lambda x, y, a: x + y - (x**-a + y**-a) ** (-1 / a)),
        [0.02, 1.3, 40, BIG],
    ),
    "husler_reiss": (
        extreme(
            lambda x, y, a: sum(
                p * mp.ncdf(1 / a + a / 2 * log(p / q)) for p, q in ((x, y), (y, x))
            )
        ),
        [0.1, 1.8, 40],
    ),
    "tawn": (
        extreme(
            lambda x, y, a, p, q: (
                (1 - p) * x + (1 - q) * y + ((p * x) ** a + (q * y) ** a) ** (1 / a)
            )
        ),
        [(ONE, 1, 1), (4, 0.5, 0.9), (BIG, 1, 0.3), (2, 1e-9, 1)],
    ),
    "marshall_olkin": (
        lambda u, v, a, b: min(u ** (1 - a) * v, u * v ** (1 - b)),
        [(0.3, 0.7), (NEAR, 0.5), (1, 1 - 1e-9)],
    ),
    "cuadras_auge": (lambda u, v, a: min(u, v) * max(u, v) ** (1 - a), [NEAR, 0.5, 1 - 1e-9]),
    2: (
        archimedean(lambda t, a: (1 - t) ** a, lambda s, a: 1 - s ** (1 / a), lambda a: 1),
        FROM_ONE,
    ),
    7: (lambda u, v, a: max(a * u * v + (1 - a) * (u + v - 1), 0), [NEAR, 0.6, 1 - NEAR]),
    8: (
        lambda u, v, a: max(
            (a * a * u * v - (1 - u) * (1 - v)) / (a * a - (a - 1) ** 2 * (1 - u) * (1 - v)), 0
        ),
        [ONE, 3, 1e9],
    ),
    10: (lambda u, v, a: u * v / (1 + (1 - u**a) * (1 - v**a)) ** (1 / a), [NEAR, 0.6, 1]),
    11: (
        lambda u, v, a: max((u * v) ** a - 2 * (1 - u**a) * (1 - v**a), 0) ** (1 / a),
        [NEAR, 0.3, 0.5],
    ),
    12: (archimedean(lambda t, a: (1 / t - 1) ** a, lambda s, a: 1 / (1 + s ** (1 / a))), FROM_ONE),
    13: (
        lambda u, v, a: exp(1 - ((1 - log(u)) ** a + (1 - log(v)) ** a - 1) ** (1 / a)),
        [NEAR, 0.3, ONE, 4, BIG],
    ),
    14: (
        archimedean(lambda t, a: (t ** (-1 / a) - 1) ** a, lambda s, a: (1 + s ** (1 / a)) ** -a),
        FROM_ONE,
    ),
    15: (
        archimedean(
            lambda t, a: (1 - t ** (1 / a)) ** a, lambda s, a: (1 - s ** (1 / a)) ** a, lambda a: 1
        ),
        FROM_ONE,
    ),
    16: (
        archimedean(
            lambda t, a: (a / t + 1) * (1 - t),
            lambda s, a: (1 - s - a + mp.sqrt((1 - s - a) ** 2 + 4 * a)) / 2,
        ),
        [NEAR, 0.2, 1e9],
    ),
    17: (seventeenth, [-BIG, -7, -ONE, -0.4, -NEAR, NEAR, 6, BIG]),
    18: (
        archimedean(lambda t, a: exp(a / (t - 1)), lambda s, a: 1 + a / log(s), lambda a: exp(-a)),
        [2, 3, BIG],
    ),
    19: (lambda u, v, a: a / log_sum_less(a / u, a / v, a), [NEAR, 0.5, 900]),
    20: (lambda u, v, a: log_sum_less(u**-a, v**-a, 1) ** (-1 / a), [NEAR, 0.05, 0.5]),
    21: (archimedean(twenty_first, twenty_first, lambda a: 1), FROM_ONE),
    22: (
        archimedean(
            lambda t, a: mp.asin(1 - t**a),
            lambda s, a: (1 - mp.sin(s)) ** (1 / a),
            lambda a: mp.pi / 2,
        ),
        [NEAR, 0.6, 1],
    ),
}
POINTS = [
    (0.3, 0.65),
    (0.12, 0.17),
    (0.6, 0.60003),
    (0.998, 0.99801),
    (0.41, 0.5901),
    (2e-7, 2.1e-7),
    (1e-40, 3e-41),
    (1e-12, 0.8),
    (0.7, 1e-12),
    (1 - 1e-12, 0.4),
    (1 - 1e-11, 1 - 3e-11),
    (3e-9, 1 - 1e-10),
    (1 - 1e-10, 3e-9),
]


def build(name, parameters):
    return (
        evolve.Nelsen(name, *parameters) if isinstance(name, int) else FAMILIES[name](*parameters)
    )


def close(found, exact):
    return abs(found - exact) <= 1e-9 * abs(exact) + 1e-120


@pytest.mark.parametrize("name", ORACLES)
def test_values_hold_to_a_relative_1e_9_across_the_range(name):
    formula, cases = ORACLES[name]
    misses = []
    for case in cases:
        parameters = case if isinstance(case, tuple) else (case,)
        c = build(name, parameters)
        for u, v in POINTS:
            found = c.cdf(u, v), c.cond_cdf(u, v), c.pdf(u, v)
            lost = -2 * np.log10(min(u, v, 1 - u, 1 - v)) - np.log10(max(min(*found, 1), 1e-125))
            with mp.workdps(110 + int(lost)):
                x, y, exact = mpf(u), mpf(v), [mpf(p) for p in parameters]
                h, k = (min(z, 1 - z) * mpf(10) ** -30 for z in (x, y))
                if name in (18, 19, 20):  # their densities live on a far finer scale
                    h, k = h * mpf(10) ** -8, k * mpf(10) ** -8
                f00, f10, f01, f11 = (formula(x + a, y + b, *exact) for b in (0, k) for a in (0, h))
                wanted = f00, (f10 - f00) / h, (f11 - f10 - f01 + f00) / (h * k)
            for what, mine, theirs in zip(("cdf", "cond", "pdf"), found, wanted, strict=True):
                if not close(mine, theirs):
                    misses.append(f"{c} {what}({u}, {v}): {mine} != {mp.nstr(theirs, 15)}")
    assert not misses, "\n".join(misses)


DISTANCES = [(1e-25, 3e-24), (3e-7, 1e-7), (0.3, 1e-20), (1e-20, 0.45)]


@pytest.mark.parametrize("name", ORACLES)
def test_every_corner_is_as_accurate_as_the_lower_one(name):
    formula, cases = ORACLES[name]
    misses = []
    for case in [x for x in cases if np.max(np.abs(x)) < 100][-3:]:
        parameters = case if isinstance(case, tuple) else (case,)
        law = build(name, parameters).law
        for corner, distances in product(CORNERS[1:], DISTANCES):
            u, v = (
                Split.at(np.array([d])).seen_from(k) for d, k in zip(distances, corner, strict=True)
            )
            with np.errstate(all="ignore"):
                found = [
                    law.quadrant(corner, u, v),
                    law.given_u(corner[1], u, v),
                    law.given_v(corner[0], u, v),
                    np.exp(law.log_density_at(u, v)),
                ]
            with mp.workdps(230):
                exact, (a, b) = [mpf(p) for p in parameters], map(mpf, distances)
                h, k, masses = a * mpf(10) ** -45, b * mpf(10) ** -45, []
                for s, t in product((a, a + h), (b, b + k)):
                    x, y = abs(corner[0] - s), abs(corner[1] - t)
                    masses.append(s * t + (-1) ** sum(corner) * (formula(x, y, *exact) - x * y))
                f00, f01, f10, f11 = masses
                wanted = f00, (f10 - f00) / h, (f01 - f00) / k, (f11 - f10 - f01 + f00) / (h * k)
            for what, mine, theirs in zip(("mass", "u", "v", "pdf"), found, wanted, strict=True):
                if not abs(mine[0] - theirs) <= 1e-9 * abs(theirs) + 1e-80:
                    misses.append(
                        f"{law} {what} {corner} {distances}: {mine} {mp.nstr(theirs, 15)}"
                    )
    assert not misses, "\n".join(misses)


def test_every_family_has_an_oracle():
    elsewhere = {"gaussian", "student", "nelsen", "mayor_torrens"}
    plain = {name for name, family in FAMILIES.items() if family.ranges} - elsewhere
    assert plain | set(range(1, 23)) - {1, 3, 4, 5, 6, 9} == set(ORACLES)


def t_cdf(x, df):
    if df is None:
        return mp.ncdf(x)
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def t_pdf(x, df):
    if df is None:
        return mp.npdf(x)
    return (1 + x * x / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(df / 2, 0.5)


@pytest.mark.parametrize(
    ("rho", "df", "x", "y"),
    [
        (0.7, None, -0.5, 0.4),
        (-0.9, None, -3, -2),
        (0.3, None, -20, -18),
        (-0.6, None, -7, 5),
        (0.999999, None, -2, -2.001),
        (-0.999999, None, 1, -1.002),
        (1e-11, None, -6, 0.1),
        (0.5, 4, -0.5, 0.4),
        (-0.99, 2.7, -300, -2),
        (0.6, 0.05, -1e60, 3e20),
        (0.2, 0.004, -1e200, -1e203),
        (0.999999, 1.5, -1e5, -1.001e5),
        (-0.5, 300, -9, -8),
    ],
)
def test_elliptical_values_against_integrals_of_the_density(rho, df, x, y):
    c = evolve.Gaussian(rho) if df is None else evolve.Student(rho, df)
    with mp.workdps(25):
        r, x, y, df = mpf(rho), mpf(x), mpf(y), df and mpf(df)

        def given(s):
            spread = mp.sqrt((1 - r * r) * (1 if df is None else (df + s * s) / (df + 1)))
            return (y - r * s) / spread, spread

        def strip(w):  # s = sinh(w) spans heavy tails
            return t_pdf(mp.sinh(w), df) * mp.cosh(w) * t_cdf(given(mp.sinh(w))[0], df and df + 1)

        reach = [4, 1, 0.2] if df is None else [60 / df + 3, 8 / df + 2, 1 / df + 1, 1, 0.2]
        top, scale = mp.asinh(x), strip(mp.asinh(x))
        cuts = sorted(
            {top - d for d in (*reach, 0.03, 3e-3, 3e-4, 0)}
            | {min(mp.asinh(-abs(y)) - d, top) for d in (0, 3, 20)}
        )
        exact = scale * mp.quad(
            lambda w: strip(w) / scale, cuts, method="gauss-legendre", maxdegree=4
        )
        z, spread = given(x)
        u, v = float(t_cdf(x, df)), float(t_cdf(y, df))
        assert close(c.cdf(u, v), exact)
        assert close(c.cond_cdf(u, v), t_cdf(z, df and df + 1))
        assert close(c.pdf(u, v), t_pdf(z, df and df + 1) / spread / t_pdf(y, df))
