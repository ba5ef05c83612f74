"""`python -m tools.pictures` draws the lessons' pictures, and the manual's, with valsim itself."""

import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
# What each solution needs in order to run, and the moment and the side to show it from.
LESSONS = {
    "1-moves": "--at 1.9 --show locations",
    "2-pick": "--at 2.5",
    "3-frames": "--at 3.2",
    "4-pallet": "--input 5 --at 13.3",
    "5-swap": "--at 5.5",
    "6-reach": "--at 6.3 --camera 75,25",
    "7-stamp": "--signal 0:1001 --at 4.5",
    "8-guard": "--signal 1:1001 --signal 3:-1001 --at 8",
}


def valsim(*words: object) -> None:
    subprocess.run([sys.executable, "-m", "valsim", *map(str, words)], check=True, cwd=ROOT)


def shrink(path: Path, width: int, part: tuple[int, int, int, int] | None = None) -> None:
    with Image.open(path) as image:
        kept = image.convert("RGB").crop(part)
    small = kept.resize((width, kept.height * width // kept.width), Image.Resampling.LANCZOS)
    small.quantize(200, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main() -> None:
    for name, options in LESSONS.items():
        folder = ROOT / "lessons" / name
        stem, picture = name.partition("-")[2], folder / "picture.png"
        files = folder / "solution.v2", folder / f"{stem}.toml", folder / f"{stem}.loc"
        look = [
            "--camera",
            "60,25,1.1",
            "--hide",
            "readout",
            "--size",
            "1200x900",
            *options.split(),
        ]
        valsim("run", *files, "--snapshot", picture, *look)
        shrink(picture, 720, (120, 130, 1080, 850) if stem == "reach" else (230, 330, 950, 870))
    plot, files = (
        ROOT / "docs/images/joint-space.png",
        ["setups/detour.toml", "locations/detour.loc"],
    )
    valsim("plan", *files, "--from", "pick", "--to", "place", "--holding", "block", "--plot", plot)
    shrink(plot, 1200)


if __name__ == "__main__":
    main()
