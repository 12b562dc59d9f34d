// The spectrogram: from the sound itself up close, and from the stored overview further out.

import { clamp } from "./words.js";

export const DETAIL_S = 360;
const SHADES = [[11, 16, 38], [54, 32, 110], [150, 48, 122], [240, 118, 88], [253, 244, 190]];
const PALETTE = Uint32Array.from({ length: 256 }, (_, shade) => {
  const at = (shade / 256) * (SHADES.length - 1), [a, b] = SHADES.slice(Math.floor(at));
  return new Uint32Array(Uint8ClampedArray.of(...a.map((value, c) => value + (b[c] - value) * (at % 1)), 255).buffer)[0];
});
const quantile = (values, share) => Float32Array.from(values).sort()[Math.floor(share * (values.length - 1))] ?? 0;

// Gives a function that adds the power spectrum of `size` samples, from `start` on, to `power`.
function spectrumOf(size) {
  const table = (value) => Float32Array.from({ length: size }, (_, n) => value((2 * Math.PI * n) / size));
  const cos = table(Math.cos), sin = table(Math.sin), hann = table((angle) => (0.5 - 0.5 * Math.cos(angle)) / Math.sqrt((3 * size) / 8));
  const real = new Float32Array(size), imaginary = new Float32Array(size), reversed = new Uint16Array(size);
  for (let n = 1; n < size; n++) reversed[n] = (reversed[n >> 1] >> 1) | (n & 1 ? size >> 1 : 0);
  return (samples, start, power) => {
    for (let n = 0; n < size; n++) real[reversed[n]] = (samples[start + n] ?? 0) * hann[n];
    imaginary.fill(0);
    for (let half = 1; half < size; half *= 2) {
      for (let k = 0, stride = size / (2 * half); k < half; k++) {
        for (let a = k, c = cos[k * stride], s = sin[k * stride]; a < size; a += 2 * half) {
          const b = a + half, x = real[b] * c + imaginary[b] * s, y = imaginary[b] * c - real[b] * s;
          real[b] = real[a] - x;
          imaginary[b] = imaginary[a] - y;
          real[a] += x;
          imaginary[a] += y;
        }
      }
    }
    for (let n = 0; n <= size / 2; n++) power[n] += real[n] ** 2 + imaginary[n] ** 2;
  };
}

export class Spectrogram {
  constructor(tape) {
    this.tape = tape;
    const { levels, bands, columns } = tape;
    // Mostly against each pitch's own quiet level, or the low rumble would be all there is to see.
    this.floors = Array.from({ length: bands }, (_, band) =>
      0.75 * quantile(Array.from({ length: columns }, (_, column) => levels[column * bands + band]).filter(Boolean), 0.3));
    const raised = Float32Array.from(levels, (level, at) => level - this.floors[at % bands]).filter((_, at) => levels[at]);
    this.darkest = quantile(raised, 0.05) - 2;
    this.range = Math.max(28, quantile(raised, 0.998) + 3 - this.darkest);
    this.overview = this.paint(columns, bands, (column) => levels.subarray(column * bands));
  }

  // From 0 at the bottom to 1 at the top.
  heightOf(pitchHz) {
    const edges = this.tape.index.edges_hz, band = clamp(edges.findLastIndex((edge) => edge <= pitchHz), 0, this.tape.bands - 1);
    return clamp((band + (pitchHz - edges[band]) / (edges[band + 1] - edges[band])) / this.tape.bands, 0, 1);
  }

  paint(width, rows, levelsOf) {
    const image = new ImageData(width, rows), pixels = new Uint32Array(image.data.buffer), perBand = rows / this.tape.bands;
    for (let column = 0; column < width; column++) {
      const levels = levelsOf(column);
      for (let row = 0; levels && row < rows; row++) {
        const shade = (levels[row] - this.floors[Math.floor(row / perBand)] - this.darkest) / this.range;
        pixels[(rows - 1 - row) * width + column] = PALETTE[clamp(Math.round(255 * shade), 0, 255)];
      }
    }
    const canvas = Object.assign(document.createElement("canvas"), { width, height: rows });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // Columns whose sound has not come yet stay clear, and the overview shows through.
  detail(fromS, toS, width) {
    const { index, rate, ready, bands } = this.tape, numbers = this.tape.partsIn(fromS, toS).filter((n) => ready.has(n));
    const key = [fromS, toS, width, numbers].join();
    if (key === this.detailKey) return this.detailImage;
    // Up close the window is short, so that the clicks of a crackle stand apart.
    const size = toS - fromS < 3 ? 128 : toS - fromS < 12 ? 256 : 512, addSpectrum = spectrumOf(size);
    const stepS = (toS - fromS) / width, repeats = clamp(Math.round((2 * stepS * rate) / size), 1, 3);
    const binAt = (row) => (((index.edges_hz[row >> 1] + index.edges_hz[(row + 1) >> 1]) / 2) * size) / rate;
    const bins = Array.from({ length: 2 * bands + 1 }, (_, row) => Math.round(binAt(row)));
    const power = new Float32Array(size / 2 + 1), levels = new Float32Array(2 * bands);
    this.detailKey = key;
    return (this.detailImage = this.paint(width, 2 * bands, (column) => {
      const timeS = fromS + column * stepS, number = numbers.findLast((n) => index.parts[n].start_s <= timeS);
      if (number === undefined || timeS > index.parts[number].end_s) return null;
      power.fill(0);
      for (let n = 0; n < repeats; n++) {
        const centre = Math.round((timeS + ((n + 0.5) * stepS) / repeats - index.parts[number].start_s) * rate);
        // A window that ran past the part's end would paint a click that is not in the sound.
        addSpectrum(ready.get(number), clamp(centre - size / 2, 0, ready.get(number).length - size), power);
      }
      for (let row = 0; row < levels.length; row++) {
        const end = Math.max(bins[row] + 1, bins[row + 1]);
        let sum = 0;
        for (let bin = bins[row]; bin < end; bin++) sum += power[bin];
        levels[row] = 10 * Math.log10(sum / (end - bins[row]) / repeats + 1e-30) - index.zero_db;
      }
      return levels;
    }));
  }

  draw(pen, fromS, toS, left, top, width, height) {
    const hopS = this.tape.index.hop_s;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(this.overview, fromS / hopS, 0, (toS - fromS) / hopS, this.tape.bands, left, top, width, height);
    if (toS - fromS <= DETAIL_S) pen.drawImage(this.detail(fromS, toS, Math.round(width)), left, top, width, height);
  }
}
