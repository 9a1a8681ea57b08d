"""A notebook in a real kernel: what each cell shows."""

import base64
import io
import os

import nbformat
from nbclient import NotebookClient
from PIL import Image

CELLS = {
    "copula": "import evolve\nc = evolve.Clayton(theta=2)\nc",
    "picture": "c.plot();",
    "run": "run = evolve.solve(c, until=1, steps=10, grid=16)\nrun",
    "frame": "run.cdf.sel(time=0.1).plot();",
    "overview": "evolve.plots.overview(run)",
    "decay": "evolve.decay(run)",
    "check": "evolve.check(c)",
    "fit": "evolve.fit(c.sample(200, rng=0), families='clayton')[0]",
    "joint": "evolve.Joint(c, 'norm', 't(df=4)')",
    "many": "evolve.copula('gumbel(theta=2, dim=3)')",
    "audit": "evolve.save(run, 'run.h5')\nevolve.verify('run.h5')",
}
TABLES = {
    "copula": "theta",
    "run": "min_volume",
    "decay": "19.7392",  # 2 pi^2
    "check": "A copula",
    "fit": "Fit of clayton",
    "joint": "t(df=4.0)",
    "many": "dim",
    "audit": "11 of 11",
}


def test_a_notebook_shows_tables_and_pictures(root, tmp_path):
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in CELLS.values()])
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    environment |= {"PYTHONPATH": str(root), "IPYTHONDIR": str(tmp_path)}
    NotebookClient(book, kernel_name="python3").execute(cwd=tmp_path, env=environment)

    shown = {}
    for name, cell in zip(CELLS, book.cells, strict=True):
        outputs = [x for x in cell.outputs if "font cache" not in x.get("text", "")]
        assert len(outputs) == 1, (name, outputs)  # no warning, and no picture twice
        shown[name] = outputs[0].data
    for name, words in TABLES.items():
        assert words in shown[name]["text/html"], name
        assert name == "run" or len(shown[name]["text/plain"]) < 100, name
    for name in CELLS.keys() - TABLES.keys():
        picture = Image.open(io.BytesIO(base64.b64decode(shown[name]["image/png"])))
        assert len(picture.getcolors(1 << 24)) > 100, name
