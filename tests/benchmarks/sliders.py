"""Key to pixels in JupyterLab: `explore` against `interact` with a new figure. Target: 3× quicker.

Both sides solve with epilib and draw the same series in the same panels, at the same size.
"""

import statistics
import tempfile
from pathlib import Path

import nbformat

from tests.browser.lab import running_lab

PRESSES = 30
CASES = {  # a run, the slider to move, the panels of the lesson's explorer, and any runs drawn behind it
    "02 SEIR": ("epi.models.seir.simulate(1000, 1.387e9, start='2020-01-30')", "r0", [list("SEIR")]),
    "03 SEIRD": ("epi.models.seird.simulate(1000, 1.387e9)", "r0", [["I"], ["daily death"]]),
    "04 lockdown": (
        "epi.models.seird.simulate(800, 1.387e9, r0=epi.step(4, 0.8, 170, length=68))",
        "r0.day",
        [["I"], ["r0", "effective_r"]],
    ),
    "05 resources": (
        "epi.models.seird_resources.simulate(1200, 1.387e9)",
        "resource_scale",
        [["alpha"], ["D"]],
    ),
    "06 critical care": (
        "epi.models.critical_care.simulate(500, 1.38e9)",
        "beds_per_100k",
        [["C", "beds"], ["daily death in a bed", "daily death without a bed"]],
    ),
    "07 SECIRD": (
        "epi.models.secird.simulate(350, 2.209e6)",
        "carrier_infectiousness",
        [["cumulative infection"], ["D"]],
        {"10%": {"asymptomatic": 0.1}, "30%": {"asymptomatic": 0.3}},
    ),
}
EXPLORE = """
import epilib as epi
run, name, panels, against = {}, {!r}, {!r}, {!r}
explorer = epi.explore(run, [name], show=panels, against=against)
explorer
"""
INTERACT = """
import ipywidgets, matplotlib.pyplot as plt

def draw(value):
    changed = run.vary(**{name: value})
    others = [changed.vary(**changes) for changes in against.values()]
    _, all_axes = plt.subplots(1, len(panels), figsize=(9, 3.75), dpi=100, squeeze=False)
    for axes, names in zip(all_axes.flat, panels):
        for series in names:
            axes.plot(changed[series], label=series)
            for other in others:
                axes.plot(other[series], linewidth=1)
        axes.set(xlabel="Day", ylabel="People")
        axes.legend(loc="upper right")
    plt.show()

like = explorer.sliders[name]
slider = ipywidgets.FloatSlider(like.value, min=like.min, max=like.max, step=like.step)
_ = ipywidgets.interact(draw, value=slider)
"""
# From the key going down until a new picture has loaded and the browser's next frame begins.
STOPWATCH = """cell => { window.lap = new Promise(resolve => {
    let pressed;
    document.addEventListener('keydown', () => pressed = performance.now(), {capture: true, once: true});
    const loaded = () => requestAnimationFrame(() => resolve(performance.now() - pressed));
    cell.addEventListener('load', loaded, {capture: true, once: true});
}) }"""


def time_presses(page, cell):
    cell.locator("img").wait_for()
    cell.scroll_into_view_if_needed()
    cell.get_by_role("slider").focus()
    laps = []
    for _ in range(PRESSES + 2):
        page.wait_for_timeout(150)
        cell.evaluate(STOPWATCH)
        page.keyboard.press("ArrowRight" if len(laps) < 17 else "ArrowLeft")
        laps.append(page.evaluate("window.lap"))
    return laps[2:]  # the first two warm up


def main():
    print("Milliseconds: median (slowest)")
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder)) as open_notebook:
        for index, (case, settings) in enumerate(CASES.items()):
            cells = [
                nbformat.v4.new_code_cell(source) for source in (EXPLORE.format(*settings, {}), INTERACT)
            ]
            kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
            nbformat.write(
                nbformat.v4.new_notebook(cells=cells, metadata=kernel), Path(folder, f"{index}.ipynb")
            )
            with open_notebook(f"{index}.ipynb") as notebook:
                notebook.run_all()
                page = notebook.page
                ours, theirs = (time_presses(page, page.locator(".jp-CodeCell").nth(n)) for n in (0, 1))
            fast, slow = statistics.median(ours), statistics.median(theirs)
            print(
                f"{case:17} explore {fast:3.0f} ({max(ours):3.0f})   interact {slow:3.0f} "
                f"({max(theirs):3.0f})   {slow / fast:.1f}×",
                flush=True,
            )


if __name__ == "__main__":
    main()
