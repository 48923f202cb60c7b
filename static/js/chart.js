// Draws each `Chart` of portal/core/charts.py. A period is an index, so October's 02:00 can repeat.

const PALETTE = {
  light: { series: ["#0b5fb4", "#c2570c", "#15803d", "#7e22ce", "#0e7490", "#be185d"], text: "#525c6b", grid: "#e5e8ed" },
  dark: { series: ["#6cb0f5", "#f9a968", "#7ddba0", "#d0a2f7", "#67d5ee", "#f78fbd"], text: "#b0b8c4", grid: "#3a3a3a" },
};
// Lines differ by their dashes too, so that colour never carries the meaning alone.
const DASHES = [[], [6, 3], [2, 3], [10, 3, 2, 3], [1, 5], [12, 6]];
const HEIGHT_PX = 250;

function seriesOptions(series, number, unit, colours) {
  const colour = colours.series[number % colours.series.length];
  const shared = {
    label: series.label,
    stroke: colour,
    points: { show: false },
    value: (plot, value, which, index) => (series.texts[index] == null ? "–" : `${series.texts[index]} ${unit}`),
  };
  if (series.style === "bars") return { ...shared, fill: colour, width: 0, paths: uPlot.paths.bars({ size: [0.75, 48] }) };
  return { ...shared, width: 2, dash: DASHES[number % DASHES.length], paths: uPlot.paths.stepped({ align: 1, alignGaps: 1 }) };
}

function draw(figure, data) {
  const colours = PALETTE[document.documentElement.dataset.bsTheme];
  const hasBars = data.series.some(({ style }) => style === "bars");
  // A step needs a point after its last period to have any width.
  const columns = data.series.map(({ values }) => (hasBars ? values : [...values, values.at(-1)]));
  const count = data.labels.length;
  const axis = { stroke: colours.text, grid: { stroke: colours.grid, width: 1 }, ticks: { show: false } };
  const figureText = (value) => value.toLocaleString("en-GB").replaceAll(",", "\xa0");
  const plot = new uPlot(
    {
      width: figure.clientWidth,
      height: HEIGHT_PX,
      padding: [10, 8, 0, 0],
      cursor: { y: false, drag: { x: false } },
      hooks: { setCursor: [({ cursor }) => figure.classList.toggle("is-pointed", cursor.idx != null)] },
      scales: {
        x: { time: false, range: hasBars ? [-0.6, count - 0.4] : [0, count] },
        y: hasBars ? { range: (_, low, high) => uPlot.rangeNum(Math.min(low, 0), Math.max(high, 0), 0.1, true) } : {},
      },
      axes: [
        { ...axis, size: 30, space: 48, incrs: [1, 2, 4, 8, 12, 16, 24, 48], values: (_, at) => at.map((n) => data.ticks[n] ?? "") },
        { ...axis, size: 62, label: data.unit, labelSize: 16, labelFont: "12px system-ui", values: (_, at) => at.map(figureText) },
      ],
      series: [
        { label: figure.dataset.when, value: (_, index) => data.labels[index] ?? "–" },
        ...data.series.map((series, number) => seriesOptions(series, number, data.unit, colours)),
      ],
    },
    [columns[0].map((_, index) => index), ...columns],
    figure,
  );
  figure.classList.toggle("has-links", data.urls.length > 0);
  plot.over.addEventListener("click", () => data.urls[plot.cursor.idx] && location.assign(data.urls[plot.cursor.idx]));
  return plot;
}

for (const figure of document.querySelectorAll(".chart")) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  let plot = draw(figure, data);
  new ResizeObserver(() => plot.setSize({ width: figure.clientWidth, height: HEIGHT_PX })).observe(figure);
  addEventListener("themechange", () => {
    plot.destroy();
    plot = draw(figure, data);
  });
}
