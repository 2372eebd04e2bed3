// Runs the report's explorer. Its data come from explorer.py, as a column for each axis and measure.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const byId = (name) => document.getElementById(`explorer-${name}`);
  const byKey = (items, key) => items.find((item) => item.key === key);
  // Plotly would read tags, and TeX between $ signs.
  const literal = (text) => text.replace(/[&<$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const MARKERS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "pentagon", "x"];

  function fill(select, items, chosen) {
    select.append(...items.map((item) => new Option(item.title, item.key)));
    select.value = chosen ?? "";
    select.addEventListener("change", draw);
  }

  // Adds the slider of an axis. It starts at the point with the best efficiency, among those that have a ratio to show too.
  function slider(axis) {
    const row = byId("slider").content.firstElementChild.cloneNode(true);
    const [output, input] = row.children;
    const ratio = byKey(data.measures, "splitting").mean;
    const everywhere = ratio.every((value) => value === null);
    const efficiency = data.measures[0].mean.map((value, point) => (everywhere || ratio[point] !== null ? value : -1));
    const best = efficiency.reduce((top, value, point) => (value > efficiency[top] ? point : top), 0);
    input.setAttribute("aria-label", axis.title);
    input.name = axis.key;
    input.max = axis.names.length - 1;
    input.value = Math.max(axis.of[best], 0);
    input.addEventListener("input", draw);
    byId("sliders").append(row);
    return { axis, row, input, output };
  }

  // Returns a mean and its interval as text, to the digits that the interval supports.
  function rounded(mean, lo, hi) {
    if (mean === null) return "";
    if (lo === null || hi === null) return `${Number(mean.toPrecision(2))}`;
    const half = Math.max(hi - mean, mean - lo);
    if (half <= 1e-6 * Math.abs(mean)) return `${Number(mean.toPrecision(6))}`;
    const places = Math.min(Math.max(-Math.floor(Math.log10(half / 3)), 0), 20);
    return `${mean.toFixed(places)} (${lo.toFixed(places)} … ${hi.toFixed(places)})`;
  }

  // A point that lacks the setting on x stands at each of its values, and so gives a level line.
  function trace(points, x, measure, name, index) {
    const along = points
      .flatMap((point) => (x.of[point] < 0 ? x.places.map((_, at) => [at, point]) : [[x.of[point], point]]))
      .sort(([a], [b]) => a - b);
    const [mean, lo, hi] = ["mean", "lo", "hi"].map((end) => along.map(([, point]) => measure[end][point]));
    const colour = data.colours[index % data.colours.length];
    const reach = (ends) => ends.map((end, n) => (end === null ? null : Math.abs(end - mean[n])));
    return {
      name: literal(name),
      x: along.map(([at]) => x.places[at]),
      y: mean,
      text: along.map(([at], n) => `${literal(x.names[at])}: ${rounded(mean[n], lo[n], hi[n])}`),
      hovertemplate: "%{text}<extra></extra>",
      error_y: { array: reach(hi), arrayminus: reach(lo), thickness: 1, width: 2 },
      mode: "lines+markers",
      line: { color: colour, width: 1.5 },
      marker: { symbol: MARKERS[index % MARKERS.length] },
    };
  }

  function draw() {
    const measure = byKey(data.measures, byId("measure").value);
    const x = byKey(data.axes, byId("x").value);
    const series = byKey(data.axes.filter((axis) => axis !== x), byId("series").value);
    let points = [...measure.mean.keys()];
    for (const { axis, row, input, output } of sliders) {
      row.hidden = axis === x || axis === series;
      output.value = axis.names[input.value];
      input.setAttribute("aria-valuetext", output.value);
      if (!row.hidden) points = points.filter((p) => axis.of[p] < 0 || axis.of[p] === Number(input.value));
    }
    const on = (at) => points.filter((point) => series.of[point] === at);
    const traces = (
      series
        ? [
            trace(on(-1), x, measure, "any value", Math.max(...series.colours) + 1),
            ...series.names.map((name, at) => trace(on(at), x, measure, name, series.colours[at])),
          ]
        : [trace(points, x, measure, measure.title, 0)]
    ).filter((curve) => curve.y.some((value) => value !== null));
    const scale = (title) => ({ title: { text: literal(title), standoff: 8 }, automargin: true, zeroline: false });
    const ticks = x.ticks.length ? { tickvals: x.ticks.map(([at]) => at), ticktext: x.ticks.map(([, text]) => literal(text)) } : {};
    const layout = {
      xaxis: { ...scale(x.title), ...ticks, ...(x.range && { range: [...x.range] }), ticklabeloverflow: "allow", type: x.log ? "log" : "linear" },
      yaxis: scale(measure.title),
      showlegend: Boolean(series),
      legend: { orientation: "h", y: 1.02, yanchor: "bottom", maxheight: 0.3 },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      font: { family: "system-ui, sans-serif", size: 13 },
      hovermode: "closest",
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll the page
    };
    byId("caption").textContent = traces.length ? [measure.caption, "Bars are 95% intervals.", ...data.notes].join(" ") : "No point has a value at these settings.";
    Plotly.react(byId("plot"), traces, layout, { responsive: true, displayModeBar: false });
  }

  byId("panel").hidden = false;
  const sliders = data.axes.map(slider);
  fill(byId("measure"), data.measures, data.measures[0].key);
  fill(byId("x"), data.axes, data.x);
  fill(byId("series"), [{ key: "", title: "nothing" }, ...data.axes], data.series);
  draw();
})();
