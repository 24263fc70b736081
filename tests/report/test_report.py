from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from synthetic import labelled_predictions

from tiltband import Calibrator
from tiltband.report import plots
from tiltband.report.digest import Digest
from tiltband.tables import Table


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def images(self, kind):
        return sum(address.startswith(f"data:image/{kind}") for address in self.addresses)


def test_the_page_is_self_contained_and_users_text_stays_text(tiltband, examples):
    label, name = r"<i>$\log S_$</i> 溶", "<script>x</script>"
    frame = pd.read_csv(examples / "molecules.csv").rename(columns={"logS": label})
    frame.assign(name=name).to_csv("<u>.csv", index=False)
    tiltband("fit", "<u>.csv", "--target-column", label, "--model", "bayesian-ridge", "-o", "m")
    tiltband("predict", "m", "<u>.csv", "-o", "out.csv", "--report", "page.html")
    page = Page("page.html")
    assert page.tags.isdisjoint({"script", "i", "u", "link"})
    assert label in page.text and name in page.text and "<u>.csv" in page.text
    assert (page.images("png"), page.images("svg"), len(page.addresses)) == (3, 18, 21)
    assert f"{pd.read_csv('out.csv')[label + '_pred'].max():.4g}" in page.text


def test_the_verdict_follows_the_evidence(tiltband, examples):
    model, batch = examples / "table.tiltband", pd.read_csv(examples / "table_batch.csv")
    batch.assign(y=batch.y + 1).to_csv("moved.csv", index=False)
    tiltband("evaluate", model, "moved.csv", "--report", "page.html")
    page = Page("page.html")
    assert "lower than the training data's" in page.text and "less than the stated 90%" in page.text
    assert page.images("png") == 5
    batch[2 * np.sin(batch.a) + batch.b > 1.5].to_csv("picked.csv", index=False)
    tiltband("predict", model, "picked.csv", "-o", "out.csv", "--report", "page.html")
    assert "With care" in Page("page.html").text


@pytest.mark.parametrize("flags", [["--side", "lower"], ["--confidence", "0.9999"], []])
def test_one_row_and_infinite_bounds_still_make_a_page(tiltband, examples, flags):
    pd.read_csv(examples / "table_batch.csv")[:1].to_csv("one.csv", index=False)
    tiltband("evaluate", examples / "table.tiltband", "one.csv", "--report", "page.html", *flags)
    assert Page("page.html").images("png") == 5 and "nan" not in Page("page.html").text


def test_the_digest_stays_small_and_finds_the_extremes():
    digest, values = Digest(), np.random.default_rng(0).normal(size=(50_000, 6))
    for start in range(0, 50_000, 5000):
        lines = list(range(start, start + 5000))
        digest.add(Table("t", ("x",), ([""] * 5000,), lines), None, values[lines], [""] * 5000)
    assert len(digest.sample) == 2000
    assert [row.line for row in digest.extremes["lowest"]] == np.argsort(values[:, 0])[:6].tolist()
    assert digest.extremes["least certain"][0].line == values[:, 5].argmax()


def test_the_plots_draw_the_right_numbers_on_the_given_axes():
    rng = np.random.default_rng(0)
    plain = Calibrator().fit(*labelled_predictions(rng, 3000))
    target, y = labelled_predictions(rng, 1000, slope=-0.8)
    adapted, axes = plain.adapt(target), Figure().subplots(5)
    points, bounds = adapted.predict(target), adapted.interval(target)

    assert plots.plot_label_shift(adapted, ax=axes[0]) is axes[0]
    density, edges, _ = axes[0].patches[1].get_data()
    assert density * np.diff(edges) @ (edges[1:] + edges[:-1]) / 2 == pytest.approx(-0.8, abs=0.15)
    plots.plot_intervals(points, bounds, plain.interval(target), ax=axes[1])
    assert axes[1].collections[1].get_segments()[0][:, 1] == pytest.approx(bounds[points.argmin()])
    plots.plot_score_cdfs(adapted, ax=axes[2])
    assert axes[2].lines[2].get_xdata()[0] == adapted.score_distribution()[0][0]
    plots.plot_predicted_against_measured(points, bounds, y, ax=axes[3])
    missed = np.sum((y < bounds[:, 0]) | (y > bounds[:, 1]))
    assert len(axes[3].lines[1].get_xdata()) == missed
    levels = [0.5, 0.9]
    plots.plot_coverage(
        levels, adapted.interval(target, levels), plain.interval(target, levels), y, ax=axes[4]
    )
    assert axes[4].lines[1].get_ydata()[1] == pytest.approx(1 - missed / 1000)
