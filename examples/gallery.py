"""Draws the manual's pictures: the galleries, and those that the pages' own code writes.

python examples/gallery.py [FOLDER]
"""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import systems
from matplotlib.figure import Figure
from models import MODELS, dosing, tunnel_diodes, waveguide
from PIL import Image

import pa_gpu as pa

ROOT = Path(__file__).resolve().parents[1]
_TALLEST = 480


def gallery(figure: Figure) -> None:
    stable = "abs(1 + z + z^2/2 + z^3/6 + z^4/24) <= 1", {"z": (-4.1 - 3.2j, 2.3 + 3.2j)}, ["z"]
    drawn = {
        "Two tunnel diodes": tunnel_diodes(),
        "Waveguide modes": waveguide(),
        "Doses of a drug": dosing(),
        "Stable Runge-Kutta steps": stable,
    }
    for (title, model), ax in zip(drawn.items(), figure.subplots(1, 4)):
        pa.solve(*model).plot(ax, smooth=True, caption=False).set_title(title)


def fields(figure: Figure) -> None:
    for (name, model), ax in zip(MODELS.items(), figure.subplots(2, 5).flat):
        pa.solve(*model()).plot(ax).set(title=name.capitalize(), aspect="auto")


def applications(figure: Figure) -> None:
    arm, fisher = figure.subplots(1, 2)
    pa.solve(*systems.arm()).plot(arm, undecided=False).set_title("Workspace of a six-joint arm")
    angles = np.linspace(0, 2 * np.pi, 200)
    first, *others = systems.ARM_LINKS
    for radius in (first - sum(others), first + sum(others)):
        arm.plot(radius * np.cos(angles), radius * np.sin(angles), color="orange", linewidth=1)
    pa.solve(*systems.fisher()).plot(fisher).set_title("Boundary values of Fisher's equation")


def paper(figure: Figure) -> None:
    """The paper's systems, by its method and at its resolutions."""
    examples = (systems.circle, systems.three_relations, systems.butterfly, systems.regularity)
    for example, ax in zip(examples, figure.subplots(1, 4)):
        pa.solve(*example(), sharpen=False).plot(ax).set_title(example.__name__.replace("_", " ").capitalize())


def sampling(figure: Figure) -> None:
    """Sampling at centres, with the tolerance of the paper's appendix, against intervals."""
    system = pa.System(*systems.butterfly())
    runs = {
        "Centres, tolerance 0.05": {"method": "center", "tolerance": 0.05},
        "Intervals, sharpen=False": {"sharpen": False},
        "Default options": {},
        "Least worst residual": {"method": "center", "semiring": "min-max"},
    }
    for (title, options), ax in zip(runs.items(), figure.subplots(1, 4)):
        system.solve(**options).plot(ax).set_title(title)


PICTURES = {gallery: (14, 3.7), fields: (15, 6.4), applications: (9, 4.4), paper: (14, 3.7), sampling: (14, 3.6)}


def pictures_of(page: Path) -> list[str]:
    """The pictures that a page shows and that its own code must write."""
    names = re.findall(r"examples/pictures/(\w+)\.png\)", page.read_text(encoding="utf-8"))
    return [f"{name}.png" for name in names if name not in {draw.__name__ for draw in PICTURES}]


def _run_code_of(page: Path) -> None:
    namespace: dict[str, object] = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^pa-gpu (.*)", code, re.M):
                subprocess.run([sys.executable, "-m", "pa_gpu", *shlex.split(line, comments=True)], check=True)


def _store(source: str, folder: Path) -> None:
    """A palette keeps the file small."""
    with Image.open(source) as image:
        picture = image.convert("RGB")
    if picture.width < 2 * picture.height:
        picture.thumbnail((picture.width, _TALLEST), Image.Resampling.LANCZOS)
    picture.quantize(48, Image.Quantize.MAXCOVERAGE).save(folder / source, optimize=True)
    print("wrote", folder / source)


if __name__ == "__main__":
    target = Path(sys.argv[1] if sys.argv[1:] else "out").resolve()
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for draw, size in PICTURES.items():
            draw(figure := Figure(figsize=size, layout="constrained"))
            figure.savefig(f"{draw.__name__}.png", dpi=90)
            _store(f"{draw.__name__}.png", target)
        for page in filter(pictures_of, [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]):
            _run_code_of(page)
            for name in pictures_of(page):
                _store(name, target)
