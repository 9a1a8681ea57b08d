"""What each command's help shows. Each list runs as it stands, in a clone of the project."""

_YEN = "runs/yen.csv --columns JPY_per_USD,JPY_per_EUR --returns"

EXAMPLES = {
    "run": (
        'run "clayton(theta=2)" --until 0.1 --steps 10',
        f"run {_YEN} --times 0,0.01,0.1",
    ),
    "show": ('run "frank(tau=0.5)" -o frank.h5', "show frank.h5"),
    "check": ("check \"formula('u*v/(u+v-u*v)')\"",),
    "families": ("families", "families joe"),
    "sample": ('sample "gumbel(tau=0.5)" -n 5 --time 0.01 --seed 1',),
    "rates": (
        'run "gumbel(theta=2)" --until 0.5 -o gumbel.h5',
        "rates gumbel.h5 --level 0.1",
        'rates gumbel.h5 "frank(tau=0.5)" --flow jacobi',
    ),
    "converge": ('converge "fgm(theta=1)" --grids 8,16,32 --scheme crank-nicolson',),
    "plot": (
        'plot "joe(theta=3)" --kind density --time 0,0.01 -o joe.png',
        'plot "clayton(tau=0.5)" "gumbel(tau=0.5)" --kind decay --size 3.4 -o decay.pdf',
    ),
    "fit": (f"fit {_YEN} --families gumbel,frank",),
    "history": (f"history {_YEN} --start 2024",),
    "forecast": (f"forecast {_YEN} --start 2018",),
    "dynamic": (f"dynamic {_YEN} --start 2024",),
    "resume": ('run "joe(theta=3)" -o stopped.h5', "resume stopped.h5"),
    "sweep": ("sweep runs/sweep.toml --workers 1",),
    "export": ('export "clayton(theta=2)" --steps 10 -o clayton.csv',),
    "compress": ('run "fgm(theta=1)" --grid 32 -o fgm.h5', "compress fgm.h5"),
    "help": ("help run",),
}


def epilog(command: str) -> str:
    r"""The end of a command's help. The parser does not fill a paragraph that begins with \b."""
    lines = [f"  evolve {example}" for example in EXAMPLES.get(command, ())]
    return "\n".join(["\b", "Example:", *lines])
