// Draws each `Chart` of portal/core/charts.py. A period is an index, so October's 02:00 can repeat.

const PALETTE = {
  light: { series: ["#0b5fb4", "#c2570c", "#15803d", "#7e22ce", "#be185d", "#0e7490"], text: "#525c6b", grid: "#e5e8ed" },
  dark: { series: ["#6cb0f5", "#f9a968", "#7ddba0", "#d0a2f7", "#f78fbd", "#67d5ee"], text: "#b0b8c4", grid: "#3a3a3a" },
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
  const gaps = (plot) => {
    const at = (index) => Math.round(plot.valToPos(plot.data[0][index], "x", true));
    const found = [];
    series.values.forEach((value, index) => {
      if (value != null) return;
      // Half a line's width more hides the riser that would join the two sides.
      const end = at(index + 1) + devicePixelRatio;
      if (index && series.values[index - 1] == null) found.at(-1)[1] = end;
      else found.push([at(index), end]);
    });
    return found;
  };
  return { ...shared, width: 2, dash: DASHES[number % DASHES.length], gaps, paths: uPlot.paths.stepped({ align: 1 }) };
}

function drawMarks({ ctx, bbox, valToPos }, marks, colour) {
  ctx.save();
  Object.assign(ctx, { fillStyle: colour, textAlign: "right", textBaseline: "top", font: `${12 * devicePixelRatio}px system-ui` });
  for (const [label, at] of marks) {
    const x = valToPos(at, "x", true);
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.fillText(`${label} `, x, bbox.top);
  }
  ctx.restore();
}

function draw(figure, data) {
  const colours = PALETTE[document.documentElement.dataset.bsTheme];
  const hasBars = data.series.some(({ style }) => style === "bars");
  // A step needs a point after its last period to have any width, before a gap too.
  const closed = (values) => [...values, null].map((value, index) => value ?? values[index - 1] ?? null);
  const columns = data.series.map(({ values }) => (hasBars ? values : closed(values)));
  const count = data.labels.length;
  const axis = { stroke: colours.text, grid: { stroke: colours.grid, width: 1 }, ticks: { show: false } };
  const figureText = (value) => value.toLocaleString("en-GB").replaceAll(",", "\xa0");
  const { edges, marks } = data;
  const periods = { space: 48, incrs: [1, 2, 4, 8, 12, 16, 24, 48, 96, 192, 384, 672], values: (_, at) => at.map((n) => data.ticks[n] ?? "") };
  const volumes = { space: 70, values: (_, at) => at.map((value) => `${figureText(value)} ${data.edgeUnit}`) };
  const end = edges.length ? Math.max(edges.at(-1), ...marks.map(([, at]) => at)) * 1.03 : count;
  const stepAt = (x) => Math.min(count - 1, edges.findLastIndex((edge) => edge <= x));
  const plot = new uPlot(
    {
      width: figure.clientWidth,
      height: HEIGHT_PX,
      padding: [10, 8, 0, 0],
      cursor: { y: false, drag: { x: false }, ...(edges.length && { dataIdx: (_, series, nearest, x) => stepAt(x) }) },
      hooks: { draw: [(self) => drawMarks(self, marks, colours.text)], setCursor: [({ cursor }) => figure.classList.toggle("is-pointed", cursor.idx != null)] },
      scales: {
        x: { time: false, range: hasBars ? [-0.6, count - 0.4] : [0, end] },
        y: hasBars || data.fromZero ? { range: (_, low, high) => uPlot.rangeNum(Math.min(low, 0), Math.max(high, 0), 0.1, true) } : {},
      },
      axes: [
        { ...axis, size: 30, ...(edges.length ? volumes : periods) },
        { ...axis, size: 62, label: data.unit, labelSize: 16, labelFont: "12px system-ui", values: (_, at) => at.map(figureText) },
      ],
      series: [
        { label: figure.dataset.when, value: (_, index) => data.labels[index] ?? "–" },
        ...data.series.map((series, number) => seriesOptions(series, number, data.unit, colours)),
      ],
    },
    [edges.length ? edges : columns[0].map((_, index) => index), ...columns],
    figure,
  );
  figure.classList.toggle("has-links", data.urls.length > 0);
  plot.over.addEventListener("click", () => {
    const url = data.urls[plot.cursor.idxs[0]];
    if (url) location.assign(url);
  });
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
