"""The scenes that went worst, as one picture."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from eupnea.analysis.chunks import split_stream
from eupnea.analysis.findings import NOTHING
from eupnea.arrays import SAMPLE_RATE
from eupnea.evaluate.scenes import Played
from eupnea.intervals import covered_s
from eupnea.report.picture import Sketch
from eupnea.storage import replacing

_COLUMNS, _ROWS, _HEIGHT = 2, 6, 228


def _badness(played: Played) -> float:
    """A wrong `ok` is worst, then an invented breath, then a wrong guess."""
    result, wrong = played.result, not played.close
    invented_s = sum(covered_s(event, result.phases) for event in played.trial.events if played.trial.rate_bpm)
    guessed = bool(played.trial.rate_bpm or result.rate_bpm)
    return (
        4 * (wrong and result.status == "ok")
        + min(2, invented_s / 3)
        + wrong * guessed * (1 + (result.confidence or 0))
    )


def draw_worst_scenes(breathing: list[Played], others: list[Played], path: Path) -> None:
    """The worst of each recording in each scene, so that one hard recording does not fill the picture."""
    worst = {(p.trial.name, p.trial.scene): p for p in sorted([*breathing, *others], key=_badness)}
    tiles = []
    for played in sorted(worst.values(), key=_badness, reverse=True)[: _COLUMNS * _ROWS]:
        trial, sketch = played.trial, Sketch()
        sketch(next(split_stream([trial.samples], SAMPLE_RATE)), NOTHING, None)
        if tile := sketch.draw(played.result):
            truth = f"true rate {trial.rate_bpm:.1f}" if trial.rate_bpm else "no breathing"
            caption = f"{trial.scene}, {truth}: {trial.name}"
            ImageDraw.Draw(tile).text(
                (56, 30), caption, "white", ImageFont.load_default(13), stroke_width=2, stroke_fill="black"
            )
            tiles.append(tile.crop((0, 0, tile.width, _HEIGHT)))
    if tiles:
        sheet = Image.new("RGB", (_COLUMNS * tiles[0].width, _ROWS * _HEIGHT), "white")
        for number, tile in enumerate(tiles):
            sheet.paste(tile, (number % _COLUMNS * tile.width, number // _COLUMNS * _HEIGHT))
        with replacing(path) as scratch:
            sheet.save(scratch)
