# mypy: warn-unused-ignores
"""A user's program. It passes a type checker, but for the mistakes that are marked."""

import evolve

c: evolve.Copula = evolve.Clayton(tau=0.5)
tau: float = evolve.Student(0.5, df=4).kendall_tau()
theta: float = evolve.Gumbel(spearman=0.3).theta
c = evolve.Mixture([evolve.Survival("gumbel(theta=2)"), evolve.Nelsen(12, theta=2)], [0.5, 0.5])
c = evolve.Khoudraji("independence", evolve.Transform(c, "sqrt(x)"), a=0.4, b=0.9)
c = evolve.Checkerboard([[0.4, 0.1], [0.1, 0.4]])
evolve.Empirical([1, 2, 3], [1, 3, 2]).pdf(c.sample(5, rng=0))
evolve.Evolved("clayton(theta=2)", t=0.1, flow="logistic").cdf(0.5, 0.5)
evolve.Joint(c, "norm", "norm").value_at_risk(0.99)
evolve.plots.history(evolve.solve(c, until=1, steps=10))
evolve.copula("clayton(theta=2)").kendall_tau()

evolve.Clayton(thetta=2)  # type: ignore[call-arg]
evolve.Clayton(tau="strong")  # type: ignore[arg-type]
evolve.Claytn(theta=2)  # type: ignore[attr-defined]
