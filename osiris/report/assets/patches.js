// The patches side by side. `page` gives the explorer's scenario, threshold and ways of writing numbers.

function drawMap({ size: [width, height], places, radius, names, marks }, patches, { shares, routes }, boxes, scale) {
  const radii = shares.map((share) => Math.max(radius * Math.sqrt(share), 3));
  const ways = routes.drawn.flatMap(([from, to, strength, current]) => {
    const [[x1, y1], [x2, y2]] = [places[from], places[to]], length = Math.hypot(x2 - x1, y2 - y1), thick = 0.7 + 3.3 * strength;
    if (!current) return [svg("line", { class: "route", x1, y1, x2, y2, "stroke-width": thick })];
    if (length < radii[from] + radii[to]) return [];
    // A current keeps to its right, clear of one that runs the other way, and stops at its patch's edge.
    const bend = Math.min(0.18, 40 / length), [x, y] = [(x1 + x2) / 2 - bend * (y2 - y1), (y1 + y2) / 2 + bend * (x2 - x1)];
    const turn = Math.atan2(y2 - y, x2 - x), head = 6 + 1.6 * thick;
    const back = (by, aside = 0) => [x2 - by * Math.cos(turn) - aside * Math.sin(turn), y2 - by * Math.sin(turn) + aside * Math.cos(turn)];
    const neck = radii[to] + 1 + head;
    return [
      svg("path", { class: "current", d: `M${x1},${y1} Q${x},${y} ${back(neck)}`, "stroke-width": thick }),
      svg("polygon", { class: "head", points: [back(radii[to] + 1), back(neck, 0.4 * head), back(neck, -0.4 * head)].join(" ") }),
    ];
  });
  const largestFirst = patches.map((_, at) => at).sort((a, b) => radii[b] - radii[a]);
  const discs = largestFirst.map((at) =>
    svg("circle", { cx: places[at][0], cy: places[at][1], r: radii[at], fill: boxes[at][1] }, svg("title", {}, `${patches[at]}: ${boxes[at][0]}`)));
  const labels = places.flatMap(([x, y], at) =>
    (names ? [names[at], boxes[at][0]] : [marks[at]]).map((text, line) => svg("text", { x, y: y + radii[at] + 13 + 14 * line }, text)));
  return svg(
    "svg", { viewBox: `0 0 ${width} ${height + 44}`, role: "img", "aria-label": "A map of the patches" },
    ...ways, ...discs, svg("g", { class: "names" }, ...labels), ...colourBar("local", scale, width / 2, height),
  );
}

function fillTable(id, titles, rows, isText) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell, k) => html(tag, { class: isText(k) ? "text" : "number" }, cell)));
  byId(id).replaceChildren(html("thead", {}, row("th", titles)), html("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

function explorePatches(data, page) {
  const { names, nodes, map, reach, first } = data.patches, many = names.length > 8;
  const titles = names.map((name, at) => (map && !map.names && map.marks[at] !== name ? `${map.marks[at]}. ${name}` : name));
  const choice = byId("patch-node"), size = many ? [250, 140] : [340, 190];

  function drawCourses(id, charts) {
    const range = charts.flatMap((chart) => chart.range);
    const ends = (values) => [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
    const shared = [...ends(range), ...(charts[0].log ? ends(range.filter((value) => value > 0)).filter(Number.isFinite) : [])];
    byId(id).classList.toggle("small", many);
    byId(id).replaceChildren(...charts.map((chart) => fanChart({ central: null, limit: null, ...chart, size, range: shared })));
  }

  function drawNode(local) {
    const at = Number(choice.value), node = nodes[at], { based } = data.nodes[node];
    const label = (tick) => (!based ? number(tick, 7) : Math.abs(tick) < 100 ? `${number(100 * tick, 6)}%` : `×${number(tick)}`);
    const log = byId("axes").value === "log" || page.scenario().log[node], limit = based ? page.limit() : null;
    const course = (title, time, bands, count) => {
      const risk = !based ? "" : data.ensemble ? ` · ${page.chance(count)} end below${many ? "" : " the threshold"}` : count ? " · below the threshold" : "";
      const subtitle = `${data.ensemble ? "median" : "ends at"} ${page.standing(node, bands[bands.length >> 1].at(-1))}${risk}`;
      return { title, subtitle, time, bands, limit, level: based ? 1 : null, log, label, range: [...bands[0], ...bands.at(-1), ...(based ? [1] : [])] };
    };
    drawCourses("patch-courses", [
      course("the whole area", data.time, page.scenario().bands[node], page.scenario().final[node][page.level()]),
      ...titles.map((title, patch) => course(title + (local.shares[patch] ? "" : " (no area)"), local.time, local.bands[at][patch], local.final[at][patch][page.level()])),
    ]);
    showChoice(choice);
    if (!map) return;
    byId("map").replaceChildren(drawMap(map, names, local, local.boxes[at], { reach, colours: data.web.colours }));
    const { drawn, count } = local.routes;
    byId("map-routes").textContent = !count ? "" : "Lines are routes that mix, and arrows are currents, thicker for a higher rate."
      + (drawn.length < count ? ` These are the ${drawn.length} strongest of ${count.toLocaleString("en")}.` : "");
  }

  function drawEnds(local) {
    const risks = byId("patch-measure").value === "risk", { members, final } = page.scenario(), level = page.level();
    const cell = (node, [text, background, color], count) => {
      const share = count / members, risky = risks && data.nodes[node].based;
      const look = risky ? { background: `rgb(213 94 0 / ${share})`, color: share > 0.7 ? "white" : "" } : risks ? {} : { background, color };
      const element = html("td", { class: "number" }, risky ? page.chance(count) : risks ? "–" : text);
      Object.assign(element.style, look);
      return element;
    };
    const rows = page.ranking().filter((node) => nodes.includes(node)).map((node) => {
      const at = nodes.indexOf(node), pick = html("button", { type: "button" }, data.nodes[node].marked);
      pick.onclick = () => {
        choice.value = at;
        drawNode(local);
        choice.scrollIntoView({ block: "center" });
      };
      const counts = [...local.final[at], final[node]];
      return html("tr", {}, html("td", {}, pick), ...[names.length, ...names.keys()].map((k) => cell(node, local.boxes[at][k], counts[k][level])));
    });
    const heads = ["whole area", ...titles].map((title) => html("th", { title }, html("span", {}, title)));
    byId("patch-ends").classList.toggle("many", many);
    byId("patch-ends").replaceChildren(html("thead", {}, html("tr", {}, html("th", {}, "node"), ...heads)), html("tbody", {}, ...rows));
  }

  function drawCatches({ time, names: items, bands, usual, patches }) {
    const menu = byId("patch-item"), before = menu.selectedOptions[0]?.textContent, label = (tick) => number(tick, 7);
    menu.replaceChildren(...items.map((name, value) => html("option", { value, ...(name === before && { selected: "" }) }, name)));
    menu.oninput = () => {
      showChoice(menu);
      fillTable("patch-catches", patches.titles, patches.rows[menu.value].map((cells, at) => [titles[at] ?? "the whole area", ...cells]), (k) => !k);
    };
    menu.oninput();
    const course = (title, time, bands, level) => ({
      title, subtitle: `ends at ${number(bands[bands.length >> 1].at(-1), 3)}`, time, bands, level, label, range: [0, level, ...bands.at(-1)],
    });
    drawCourses("patch-catch-courses", [
      course("the whole area", time, bands[0], usual[0]),
      ...titles.map((title, at) => course(title, time, patches.bands[at], patches.usual[at])),
    ]);
  }

  function draw() {
    const { patches: local, catch: caught } = page.scenario(), columns = Object.keys(local.table[0]);
    byId("patch-notes").textContent = local.notes.join(" ");
    const rows = local.table.map((row, at) => [titles[at], ...Object.values(row).slice(1)]);
    fillTable("patch-table", columns, rows, (k) => !k || columns[k].startsWith("its own"));
    drawNode(local);
    drawEnds(local);
    if (byId("patch-catch")) byId("patch-catch").hidden = !caught;
    if (caught) drawCatches(caught);
  }

  choice.append(...nodes.map((node, value) => html("option", { value }, data.nodes[node].marked)));
  choice.value = first;
  byId("mapped").hidden = !map;
  choice.oninput = () => drawNode(page.scenario().patches);
  byId("patch-measure").oninput = () => drawEnds(page.scenario().patches);
  return draw;
}
