"""A user's program passes a type checker, and a mistake in it does not."""

from mypy import api

PROGRAM = """
import evolve

c: evolve.Copula = evolve.Clayton(tau=0.5)
tau: float = evolve.Student(0.5, df=4).kendall_tau()
c = evolve.Mixture([evolve.Survival("gumbel(theta=2)"), evolve.Nelsen(12, theta=2)], [0.5, 0.5])
c = evolve.Khoudraji("independence", evolve.Transform(c, "sqrt(x)"), a=0.4, b=0.9)
c = evolve.Checkerboard([[0.4, 0.1], [0.1, 0.4]])
evolve.Empirical([1, 2, 3], [1, 3, 2]).pdf(c.sample(5, rng=0))
evolve.Clayton(thetta=2)  # type: ignore[call-arg]
evolve.Clayton(tau="strong")  # type: ignore[arg-type]
"""


def test_mypy_knows_the_parameters_of_copulas(root, monkeypatch):
    monkeypatch.chdir(root)  # for the project's settings and its cache
    report, _, status = api.run(["--warn-unused-ignores", "--follow-imports=silent", "-c", PROGRAM])
    assert status == 0, report
