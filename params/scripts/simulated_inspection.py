"""Make the example simulated_inspection: its visits, its observations and its drawings."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Rectangle
from PIL import Image

from pvdeg_lib.bundled import EXAMPLES
from pvdeg_lib.metrics.temperature import cell_from_module
from pvdeg_lib.simulate import iv
from pvdeg_lib.timeline import YEAR

STEM = EXAMPLES / "data" / "simulated_inspection"
STRINGS = [f"String {n:02d}" for n in range(1, 13)]
VISITS = pd.to_datetime(["2014-04-22 11:00", "2022-04-26 11:00"])
DEFECTS = [
    ("String 03", "infrared", "hot spot", "module 7, one cell 24 K above the rest", "hot_spot"),
    ("String 03", "visual", "hot spot", "the same cell, with a burn mark", "burn_mark"),
    ("String 08", "infrared", "hot spot", "module 2, 17 K", ""),
    ("String 11", "infrared", "hot spot", "module 12, 21 K", ""),
    ("String 02", "visual", "stained glass", "modules 4 and 5", "stain"),
    ("String 06", "visual", "stained glass", "", ""),
    ("String 09", "visual", "stained glass", "", ""),
    ("String 01", "visual", "corroded grounding lug", "", ""),
    ("String 06", "visual", "corroded grounding lug", "", ""),
    ("String 08", "visual", "corroded grounding lug", "", ""),
]


def visits() -> pd.DataFrame:
    """Three readings of each string on each visit, by sensors that are off alike for all."""
    rng = np.random.default_rng(0)
    hot = {part for part, _, defect, *_ in DEFECTS if defect == "hot spot"}
    losses = [rng.normal(0.006, 0.0015) + 0.01 * (name in hot) for name in STRINGS]
    tables = []
    for start in VISITS:
        light, offset = rng.normal(1, 0.02), rng.normal(0, 2)
        for n, (name, loss) in enumerate(zip(STRINGS, losses, strict=True)):
            poa, back = rng.normal(960, 15, 3), rng.normal(48, 1, 3)
            years = (start - VISITS[0]) / YEAR
            cell = cell_from_module(back, poa)
            met = pd.DataFrame({"suns": poa / 1000, "temp_cell": cell, "years": years})
            exact = iv.true_key_points(met, iv.Faults(current=loss))
            readings = {
                "time": start + pd.to_timedelta(9 * n + np.arange(3), "min"),
                "string": name,
                "poa_global": (poa * light * rng.normal(1, 0.005, 3)).round(),
                "temp_module": (back + offset).round(1),
                "v_mp": (12 * exact["v_mp"]).round(1),
                "i_mp": exact["i_mp"].round(2),
            }
            tables.append(pd.DataFrame(readings))
    return pd.concat(tables)


def observations() -> pd.DataFrame:
    faulty = {row[0] for row in DEFECTS}
    sound = [(name, "visual, infrared", "none", "", "") for name in STRINGS if name not in faulty]
    table = pd.DataFrame(DEFECTS + sound, columns=["part", "technique", "defect", "note", "photo"])
    table["photo"] = [name and f"{name}.png" for name in table["photo"]]
    table.insert(0, "date", VISITS[-1].date())
    return table.sort_values("part", kind="stable")


def draw(name: str) -> None:
    """A module of 60 cells in flat colours, marked as a drawing."""
    infrared = name == "hot_spot"
    figure = Figure(figsize=(4.8, 3.4), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.4, 10.4), ylim=(-1.25, 6.4))
    axes.set_axis_off()
    axes.add_patch(Rectangle((-0.15, -0.15), 10.3, 6.3, color="#2A0B4A" if infrared else "#C9CDD2"))
    for x, y in np.ndindex(10, 6):
        colour = "#7B2382" if infrared else "#1B3A6B"
        axes.add_patch(Rectangle((x + 0.05, y + 0.05), 0.9, 0.9, color=colour, lw=0))
    if infrared:
        for radius, colour in ((0.9, "#D44842"), (0.6, "#F99E1C"), (0.33, "#FCFFA4")):
            axes.add_patch(Circle((6.5, 3.5), radius, color=colour))
    elif name == "burn_mark":
        axes.add_patch(Ellipse((6.5, 3.5), 0.7, 0.4, angle=20, color="#A0672D"))
    else:
        axes.add_patch(Ellipse((3, 1.6), 2.6, 1.3, angle=15, color="white", alpha=0.4, lw=0))
    axes.text(5, -0.8, "Simulated: a drawing, not a photograph", ha="center", va="center", size=14)
    STEM.mkdir(exist_ok=True)
    file = STEM / f"{name}.png"
    figure.savefig(file)
    Image.open(file).convert("RGB").quantize(32).save(file, optimize=True)


if __name__ == "__main__":
    visits().to_csv(f"{STEM}_visits.csv", index=False, lineterminator="\n")
    observations().to_csv(f"{STEM}.csv", index=False, lineterminator="\n")
    for *_, picture in DEFECTS:
        if picture:
            draw(picture)
