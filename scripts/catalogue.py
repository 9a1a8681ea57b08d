"""Writes docs/families.md and its pictures. Run it as scripts/catalogue."""

import re
from io import BytesIO
from pathlib import Path

from matplotlib.cm import ScalarMappable
from PIL import Image, PngImagePlugin

from evolve import plots
from evolve.catalogue import entries
from evolve.plots import colours, style

DOCS = Path(__file__).parent.parent / "docs"
FOLDER = "images/families"
NORM = colours.density_norm(peak=30, knee=0.5)

OPENING = f"""\
# Families and constructions

<!-- Written by scripts/catalogue from evolve/catalogue.py; edit those, not this page. -->

Every example on this page is a spec, which any command and `evolve.copula` take.
`evolve families` prints the same list. In place of a parameter, `tau=` or `spearman=` calibrates a
family:

```sh
evolve check "gumbel(tau=0.5)"
evolve plot "nelsen(12, theta=2)" --kind density --time 0,0.01 -o out/nelsen.png
```

Each picture shows its example twice, with u across and v up: the density, and 800 draws. The
density is the mean over each of 64 by 64 cells, so a singular part is a dark line. All share this
scale:

![The colour scale of the densities]({FOLDER}/scale.png)
"""
SECTIONS = {
    "named": (
        "Named families",
        "The formula is C(u, v), or the generator phi(t) of an Archimedean copula.",
    ),
    "nelsen": (
        "Nelsen's Archimedean families",
        "C = phi^-1(phi(u) + phi(v)), where the inverse is 0 beyond phi(0).",
    ),
    "construction": ("Constructions", "Wherever one takes a copula, it takes any spec."),
    "gamma": ("Gammas", "These are the functions on [0, 1] that `transform` takes as `gamma`."),
}


def section_of(entry):
    if entry.kind != "family":
        return entry.kind
    return "nelsen" if entry.name.startswith("nelsen") else "named"


def picture_of(entry):
    """The path of an entry's picture, from docs/."""
    name, number = re.match(r"(\w+)\((\d*)", entry.name).groups()
    return f"{FOLDER}/{name}{number}.png"


def pictured():
    return [entry for entry in entries() if entry.kind != "gamma"]


def code(text):
    return "`" + text.replace("|", r"\|") + "`"


def row(entry):
    formula = entry.formula.replace("^[-1](", "^-1(")  # which Markdown would take for a link
    lines = [f"**{code(entry.name)}**", code(formula) if entry.kind == "family" else formula]
    lines += [f"Range: {code(entry.range)}"] * bool(entry.range)
    example = code(entry.example)
    if entry.kind == "gamma":
        return f"| {'<br>'.join(lines)} | {example} |"
    title = entry.name.partition("(")[0]
    return f"| {'<br>'.join(lines)}<br>Example: {example} | ![{title}]({picture_of(entry)}) |"


def page():
    """The text of docs/families.md."""
    parts = [OPENING]
    for key, (title, text) in SECTIONS.items():
        header = "| Gamma | Example |" if key == "gamma" else "| Copula | Density and draws |"
        rows = [row(entry) for entry in entries() if section_of(entry) == key]
        parts.append("\n".join([f"## {title}\n\n{text}\n", header, "|---|---|", *rows, ""]))
    return "\n".join(parts)


def write(figure, path, example=""):
    """A small PNG that records which spec it shows."""
    figure.savefig(drawn := BytesIO(), format="png", dpi=100)
    (notes := PngImagePlugin.PngInfo()).add_text("Title", example)
    image = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    image.save(DOCS / path, optimize=True, pnginfo=notes)


def draw(entry):
    figure = style.sheet(3.2, 1.65)
    left, right = figure.subplots(1, 2)
    plots.density(entry.example, grid=64, norm=NORM, colorbar=False, ax=left)
    plots.samples(entry.example, n=800, ax=right).collections[0].set(sizes=[2], alpha=1)
    for ax in (left, right):
        ax.set(title="", xticks=[], yticks=[])
        ax.set_xlabel("u", fontsize="small", labelpad=1)
        ax.set_ylabel("v", fontsize="small", labelpad=5, rotation=0)
    write(figure, picture_of(entry), entry.example)


def draw_scale():
    figure, ticks = style.sheet(4.5, 0.7), [0.05, 0.2, 0.5, 1, 2, 5, 20]
    shades = ScalarMappable(NORM, colours.DENSITY_MAP)
    bar = figure.colorbar(shades, figure.subplots(), orientation="horizontal", extend="both")
    bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    bar.set_label("density")
    write(figure, f"{FOLDER}/scale.png")


def main():
    (DOCS / FOLDER).mkdir(parents=True, exist_ok=True)
    draw_scale()
    for entry in pictured():
        draw(entry)
    (DOCS / "families.md").write_text(page(), encoding="utf-8")
    print(f"Wrote docs/families.md and {len(pictured())} pictures.")


if __name__ == "__main__":
    main()
