"""How fast dependence fades: from five families with the same tau, and where it fades faster.

    scripts/python runs/decay.py

Ishimura and Yoshizawa (A note on the time evolution of bivariate copulas) prove that tau and rho
decay exponentially. The rate is 2 pi^2 whatever the family, unless the start lacks that mode.
"""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import evolve

FIGURE = Path("out/decay.png")
FAMILIES = {
    "Clayton": "clayton(tau=0.5)",
    "Gumbel": "gumbel(tau=0.5)",
    "Frank": "frank(tau=0.5)",
    "Gaussian": "gaussian(tau=0.5)",
    "Cuadras-Augé": "cuadras_auge(tau=0.5)",
}
FASTER = {
    "(M + W) / 2": "mixture([comonotone(), countermonotone()], weights=[0.5, 0.5])",
    "three modes": 'formula("u*v + 0.01*sin(pi*u)*sin(2*pi*v) + 0.01*sin(2*pi*u)*sin(pi*v)'
    ' + 0.004*sin(3*pi*u)*sin(3*pi*v)")',
}
SYMBOLS = {"tau": "τ", "rho": "ρ", "l2_distance": "‖C − uv‖"}

Found = dict[str, tuple[xr.Dataset, evolve.Decay]]


def compute(starts: dict[str, str]) -> Found:
    """Each start's run to t = 1, and its rates."""
    times = np.linspace(0, 1, 101)
    runs = {name: evolve.solve(spec, times, surfaces=False) for name, spec in starts.items()}
    return {name: (run, evolve.decay(run)) for name, run in runs.items()}


def report(found: Found) -> None:
    print("Fitted rates over pi^2, and the amplitude of tau; - where a quantity is zero.")
    print(f"{'':14}{'tau':>14}{'rho':>14}{'l2_distance':>14}{'amplitude':>14}  theorem")
    for name, (_, decay) in found.items():
        rates = [decay[key].fitted for key in SYMBOLS]
        row = [rate and rate / np.pi**2 for rate in rates] + [decay.tau.amplitude]
        cells = "".join(f"{'-':>14}" if x is None else f"{x:14.9f}" for x in row)
        print(f"{name:14}{cells}  {'holds' if decay.ok else 'FAILS'}")


def draw(found: Found) -> Figure:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    same, scaled, faster = figure.subplots(1, 3)
    for name, (run, decay) in found.items():
        run = run.sel(time=slice(0, 0.2))
        t = run["time"].values
        if name in FAMILIES:
            style = "--" if name == "Gaussian" else "-"  # it would hide Clayton's curve
            same.semilogy(t, run["tau"], style, label=name)
            scaled.plot(t, run["tau"] * np.exp(decay.B * t), style)
            continue
        for key, symbol in SYMBOLS.items():
            if rate := decay[key].fitted:
                label = f"{name}: {symbol}, {rate / np.pi**2:.3g}π²"
                faster.semilogy(t, abs(run[key]), label=label)
    faster.semilogy(t, 0.05 * np.exp(-2 * np.pi**2 * t), "k:", label="the usual rate, 2π²")
    same.set(title="The same τ at the start", ylabel="τ")
    scaled.set(title="Only the amplitude differs", ylabel="τ exp(2π²t)")
    faster.set(title="Without the slowest mode", ylabel="absolute value")
    for ax in figure.axes:
        ax.set(xlabel="time t", xticks=np.linspace(0, 0.2, 5))
    same.legend(frameon=False)
    faster.legend(frameon=False, fontsize="small")
    return figure


def main(starts: dict[str, str] = FAMILIES | FASTER) -> Found:
    report(found := compute(starts))
    evolve.plots.save(draw(found), FIGURE, overwrite=True, dpi=100)
    print(f"Wrote {FIGURE}.")
    return found


if __name__ == "__main__":
    main()
