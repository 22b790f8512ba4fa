// The small charts. Each takes values in the units that it shows, and `label` writes a tick.

const LEFT = 54, RIGHT = 16, TOP = 8, BOTTOM = 22;

function card(title, subtitle, [width, height], parts) {
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${title}: ${subtitle}` }, ...parts);
  return html("figure", {}, html("figcaption", { title }, title, html("small", { title: subtitle }, subtitle)), picture);
}

function bottomAxis(x, [width, height], label, left = LEFT) {
  const y = height - BOTTOM;
  return [
    svg("line", { class: "axis", x1: left, x2: width - RIGHT, y1: y, y2: y }),
    ...x.ticks.flatMap((tick) => [
      svg("line", { class: "axis", x1: x(tick), x2: x(tick), y1: y, y2: y + 4 }),
      svg("text", { x: x(tick), y: y + 16, "text-anchor": "middle" }, label(tick)),
    ]),
  ];
}

// `bands` holds five quantiles, or one course. The vertical axis takes in all of `range`.
function fanChart({ title, subtitle, size, time, bands, central, limit, level, range, log, label }) {
  const [width, height] = size;
  const x = axis([time[0], time.at(-1)], LEFT, width - RIGHT, { pad: 0, count: width < 300 ? 4 : 6 });
  const y = axis(range, height - BOTTOM, TOP, { log, count: 6 });
  const along = (values) => values.map((value, at) => `${x(time[at])},${y(value)}`);
  const across = (value, kind) => svg("line", { class: kind, x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) });
  const band = (low, high, kind) => svg("polygon", { class: kind, points: [...along(low), ...along(high).reverse()].join(" ") });
  const line = (values, kind) => svg("polyline", { class: kind, points: along(values).join(" ") });
  const parts = y.ticks.flatMap((tick) => [
    across(tick, "rule"),
    svg("text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, label(tick)),
  ]);
  if (bands.length > 1) parts.push(band(bands[0], bands[4], "outer"), band(bands[1], bands[3], "inner"));
  if (level !== null && y.holds(level)) parts.push(across(level, "axis"));
  if (limit !== null && y.holds(limit)) parts.push(across(limit, "limit"));
  parts.push(line(bands[bands.length >> 1], "median"), central && line(central, "central"));
  const figure = card(title, subtitle, size, [...parts, ...bottomAxis(x, size, (year) => number(year, 9))]);
  figure.lastChild.classList.toggle("dense", time.length > width);
  return figure;
}

// The bins lie evenly between the `extremes`, or in even ratios if `logBins`.
function histogramChart({ title, subtitle, size, extremes, counts, logBins, limit, range, log, label }) {
  const [width, height] = size, [low, high] = extremes, floor = height - BOTTOM;
  const x = axis(range, RIGHT, width - RIGHT, { log, count: 6 }), tallest = Math.max(...counts);
  const edge = (at) => (logBins && low > 0 ? low * (high / low) ** (at / counts.length) : low + ((high - low) * at) / counts.length);
  const parts = counts.flatMap((count, at) => {
    if (!count) return [];
    const tall = Math.max(((floor - TOP) * count) / tallest, 1), [from, to] = [edge(at), edge(at + 1)];
    const bar = (a, b, kind) => svg("rect", { class: kind, x: x(a), y: floor - tall, width: Math.max(x(b) - x(a) + 0.4, 1.5), height: tall });
    return [bar(from, to, "bin"), limit !== null && from < limit ? bar(from, Math.min(to, limit), "bin under") : null];
  });
  if (limit !== null && x.holds(limit)) parts.push(svg("line", { class: "limit", x1: x(limit), x2: x(limit), y1: 0, y2: floor }));
  return card(title, subtitle, size, [...parts, ...bottomAxis(x, size, label, RIGHT)]);
}

function colourBar(id, { reach, colours }, middle, top) {
  const stops = colours.map((colour, at) => svg("stop", { offset: at / (colours.length - 1), "stop-color": colour }));
  const marks = [`−${percent(reach)}`, "no change", `+${percent(reach)}${reach < 1 ? "" : " or more"}`];
  return [
    svg("linearGradient", { id }, ...stops),
    svg("rect", { x: middle - 180, y: top + 12, width: 360, height: 10, fill: `url(#${id})` }),
    ...marks.map((mark, at) => svg("text", { x: middle + 180 * (at - 1), y: top + 38, "text-anchor": "middle" }, mark)),
  ];
}

// A table's cell: the middle and the ends of `quantiles`, against the baseline and the threshold.
function intervalChart(quantiles, limit, x, width = 220) {
  const upright = (value, kind) => svg("line", { class: kind, x1: x(value), x2: x(value), y1: 0, y2: 22 });
  const span = (low, high, kind) => svg("rect", { class: kind, x: x(low), y: 6, width: x(high) - x(low), height: 10 });
  const middle = quantiles[quantiles.length >> 1];
  return svg(
    "svg", { width, height: 22, viewBox: `0 0 ${width} 22`, "aria-hidden": true },
    span(quantiles[0], quantiles.at(-1), "inner"), upright(1, "axis"), limit === null ? null : upright(limit, "limit"),
    svg("circle", { cx: x(middle), cy: 11, r: 3.5, fill: "#1f2933" }),
  );
}
