"""One self-contained page of HTML."""

import warnings
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib.axes import Axes

from tiltband.atomic import atomic_path
from tiltband.errors import TiltbandWarning
from tiltband.pipeline import words
from tiltband.pipeline.evaluation import Scored
from tiltband.report import plots, verdict
from tiltband.report.digest import LOWER, PLAIN_LOWER, PLAIN_UPPER, POINT, UPPER
from tiltband.report.pictures import plot_image, structure_image
from tiltband.report.verdict import Story
from tiltband.version import __version__

_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
#: A title, a caption, and what draws the plot.
Panel = tuple[str, str, Callable[[Axes], object]]


def write_page(story: Story, path: Path) -> None:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": _number,
        "percent": words.percent,
        "structure": structure_image,
    }
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    panels = [*_batch_panels(story), *(_label_panels(story, story.scored) if story.scored else ())]
    is_sound, trust = verdict.trust(story)
    with warnings.catch_warnings(action="ignore", category=TiltbandWarning):
        page = template.render(
            story=story,
            differs=words.shift_sentence(story.bands, story.label),
            done=verdict.what_was_done(story),
            is_sound=is_sound,
            trust=trust,
            panels=[(title, caption, plot_image(draw)) for title, caption, draw in panels],
            calibration=words.CALIBRATION_WORDS[story.trained.calibration],
            version=__version__,
        )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}".replace("inf", "∞")


def _axis_name(story: Story) -> str:
    name = "".join(letter for letter in story.label[:40] if letter.isprintable())
    return f"log10 {name}" if story.bands.units.log else name


def _batch_panels(story: Story) -> Iterator[Panel]:
    calibrator, name = story.bands.calibrator, _axis_name(story)
    sample = story.bands.units.to_model(story.digest.sample)
    bounds, plain = sample[:, [LOWER, UPPER]], sample[:, [PLAIN_LOWER, PLAIN_UPPER]]
    yield (
        "Where the values lie",
        "The batch's distribution is estimated from the model's predictions, without its labels.",
        lambda ax: plots.plot_label_shift(calibrator, ax).set_xlabel(name),
    )
    yield (
        "The intervals, adjusted and not",
        "Rows from across the batch, each with the interval that it would have had otherwise.",
        lambda ax: plots.plot_intervals(sample[:, POINT], bounds, plain, ax).set_ylabel(name),
    )
    yield (
        "What sets their length",
        "The further right a curve crosses the dotted line, the longer its intervals.",
        lambda ax: plots.plot_score_cdfs(calibrator, story.level, ax),
    )


def _label_panels(story: Story, scored: Scored) -> Iterator[Panel]:
    bands, rows, scale = story.bands, scored.predicted, story.bands.units.to_model

    def draw_points(ax: Axes) -> None:
        bounds = scale(bands.bounds(rows, story.level, story.side))
        plots.plot_predicted_against_measured(
            scale(bands.points(rows)), bounds, scale(scored.labels), ax
        )
        ax.set_xlabel(f"measured {_axis_name(story)}")

    def draw_coverage(ax: Axes) -> None:
        levels = np.unique([*_LEVELS, story.level])
        adjusted, plain = (b.bounds(rows, levels, story.side) for b in (bands, story.unadjusted))
        plots.plot_coverage(levels, adjusted, plain, scored.labels, ax)

    yield "Predicted against measured", "A cross is a row whose interval missed.", draw_points
    yield (
        "Stated against achieved coverage",
        "Honest intervals follow the dotted line. The bands are 95% confidence intervals.",
        draw_coverage,
    )
