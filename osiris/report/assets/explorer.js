// The controls, and all that follows them. Every count was made from the whole run; nothing is estimated here.

const FIRST_SHOWN = 6, ALARMING = 0.05;
const UNITS = { relative: "share of baseline", state: "the model's own", absolute: "biomass" };

function explore(data) {
  const { nodes, time, ensemble } = data, everyone = nodes.map((_, at) => at), year = number(time.at(-1), 9);
  const place = new Map(nodes.map((node, at) => [node.name, at]));
  const scenario = () => data.scenarios[byId("scenario").value];
  const level = () => Number(byId("threshold").value);
  const limit = () => data.levels[level()];
  const limitText = () => `${number(100 * limit(), 6)}% of baseline`;
  const ends = (bands) => bands.map((band) => band.at(-1));
  const middle = (values) => values[values.length >> 1];
  const chance = (count) => (ensemble ? percent(count / scenario().members) : count ? "yes" : "no");

  function standing(node, value) {
    if (!nodes[node].based) return number(value);
    return Math.abs(value) >= 10 ? `×${number(value, 3)}` : percent(value > 0.999 && value < 1 ? 1 : value);
  }

  function ranking() {
    const { final, ever, bands } = scenario(), at = level();
    const keys = everyone.map((n) => {
      const course = middle(bands[n]), neverFell = course[0] < limit() && course.at(-1) >= 0.995 * course[0];
      return nodes[n].based ? [0, neverFell, -final[n][at], -ever[n][at], course.at(-1)] : [1, !bands[n].at(-1).some(Boolean)];
    });
    return [...everyone].sort((a, b) => keys[a].map((key, k) => key - keys[b][k]).find((gap) => gap) ?? 0);
  }

  // How one node's shares of its baseline are shown in the chosen units.
  function view(node) {
    const units = byId("units").value, { based, unit } = nodes[node];
    const factor = scenario().scales[units]?.[node] ?? null, shares = based && factor === null;
    const convert = (value) => (Array.isArray(value) ? value.map(convert) : value * (factor ?? 1));
    const label = (tick) => (!shares ? number(tick, 7) : Math.abs(tick) < 100 ? `${number(100 * tick, 6)}%` : `×${number(tick)}`);
    const title = nodes[node].marked + (units === "absolute" && unit ? ` (${unit})` : "");
    const log = byId("axes").value === "log" || (byId("axes").value === "own" && scenario().log[node]);
    return { convert, label, title, log, shares, limit: based ? convert(limit()) : null };
  }

  function drawCards(id, charts, draw, height) {
    const few = charts.length <= 2, size = few ? [520, 1.35 * height] : [340, height];
    const shared = byId("axes").value === "shared" ? charts.flatMap((chart) => chart.range) : null;
    byId(id).classList.toggle("few", few);
    byId(id).replaceChildren(...charts.map((chart) => draw({ ...chart, size, range: shared ?? chart.range })));
  }

  function riskText(node) {
    if (!nodes[node].based) return "no baseline, so no threshold";
    const count = scenario().final[node][level()];
    return ensemble ? `${chance(count)} end below the threshold` : `${count ? "below" : "above"} the threshold`;
  }

  function fan(node) {
    const { bands, central, ever } = scenario(), shown = view(node), end = middle(bands[node]).at(-1);
    const courses = shown.convert(bands[node]), centre = central && shown.convert(central[node]);
    // A threshold far below every member would flatten the course, so it is brought in only when it is near.
    const lowest = Math.min(...bands[node][0]), highest = Math.max(...bands[node].at(-1));
    const near = shown.limit !== null && (ever[node][level()] || lowest - limit() < 2 * (highest - lowest));
    const range = [...courses[0], ...courses.at(-1), ...(centre ?? []), ...(near ? [shown.limit] : [])];
    const value = shown.shares ? standing(node, end) : number(shown.convert(end));
    const subtitle = `${ensemble ? "median" : "ends at"} ${value} · ${riskText(node)}`;
    return { ...shown, subtitle, time, bands: courses, central: centre, range, level: nodes[node].based ? shown.convert(1) : null };
  }

  function histogram(node) {
    const { extremes, histogram: counts, log } = scenario(), shown = view(node), [low, high] = extremes[node];
    const near = shown.limit !== null && Math.max(low - limit(), limit() - high) < high - low;
    const range = [...shown.convert([low, high]), ...(near ? [shown.limit] : [])];
    return { ...shown, subtitle: riskText(node), extremes: shown.convert([low, high]), counts: counts[node], logBins: log[node], range };
  }

  function spread(values, write) {
    const [low, high] = [write(values[0]), write(values.at(-1))];
    return low === high ? "" : `${low} to ${high}`;
  }

  function gap(node) {
    const { based } = nodes[node], signed = (value, figures) => (value > 0 ? "+" : "") + number(value, figures);
    const bands = scenario().difference.bands[node], final = ends(bands), write = based ? points : (value) => signed(value, 3);
    const within = spread(final, write), label = (tick) => signed(based ? 100 * tick : tick, 6);
    const subtitle = `${write(middle(final))} ${based ? "points" : "of its own units"} in year ${year}${within && ` (${within})`}`;
    const range = [...bands[0], ...bands.at(-1), 0];
    return { title: nodes[node].marked, subtitle, time, bands, central: null, limit: null, level: 0, range, label };
  }

  function drawDifferences(chosen) {
    const { difference } = scenario(), own = data.titles[byId("scenario").value];
    const itself = data.references[byId("scenario").value] === Number(byId("scenario").value);
    const pairing = ensemble && difference
      ? ` Each of ${difference.members.toLocaleString("en")} members is set against itself, with the same draws, so the bands show how sure the difference is.`
      : "";
    byId("paired").textContent = difference
      ? `“${own}” less “${data.titles[difference.reference]}”, in percentage points of baseline.${pairing}`
      : `${itself ? `“${own}” is a reference` : `No member succeeded in both “${own}” and its reference`}. Choose another scenario to see a difference.`;
    drawCards("differences", difference ? chosen.map(gap) : [], fanChart, 170);
  }

  function drawTable(order) {
    const { bands, final, ever, zero, failed, difference, biomass } = scenario(), at = level();
    const reach = everyone.filter((n) => nodes[n].based).flatMap((n) => ends(bands[n]));
    const x = axis([...reach, 1, limit()], 5, 215, { log: Math.max(...reach) > 10 });
    const count = (counts, n) => nodes[n].based ? html("span", { class: counts >= ALARMING * scenario().members ? "alarm" : "" }, chance(counts)) : "–";
    const columns = [
      ["node", (n) => nodes[n].marked],
      ["against threshold and baseline", (n) => (nodes[n].based ? intervalChart(ends(bands[n]), limit(), x) : "in its own units")],
      [ensemble ? "median" : "share of baseline", (n) => standing(n, middle(ends(bands[n])))],
      ensemble && ["90% of members", (n) => spread(ends(bands[n]), (value) => standing(n, value)) || "–"],
      biomass && ["biomass", (n) => number(biomass[n], 3)],
      [`ends below ${number(100 * limit(), 6)}%`, (n) => count(final[n][at], n)],
      ["ever below", (n) => count(ever[n][at], n)],
      zero.some((counts, n) => counts && nodes[n].mortal) && ["extinct", (n) => (nodes[n].mortal ? count(zero[n], n) : "–")],
      failed && ["members left out", () => failed.toLocaleString("en")],
      difference && ["points from reference", (n) => (nodes[n].based ? points(middle(ends(difference.bands[n]))) : "–")],
      nodes.some((node) => node.unassessed.length) && ["unassessed for", (n) => html("span", { class: "lacks" }, nodes[n].unassessed.join(", ") || "–")],
    ].filter(Boolean);
    const row = (tag, text) => html("tr", {}, ...columns.map((column, k) => html(tag, k > 1 ? { class: "number" } : {}, text(column))));
    byId("risks").replaceChildren(
      html("thead", {}, row("th", ([title]) => title)),
      html("tbody", {}, ...order.map((n) => row("td", ([, cell]) => cell(n)))),
    );
  }

  function summary(order) {
    const { final, members, failed } = scenario(), under = order.filter((n) => nodes[n].based && final[n][level()]);
    const without = failed ? `, leaving out ${failed.toLocaleString("en")} that failed` : "";
    const among = ensemble ? ` of ${members.toLocaleString("en")} members${without}` : "";
    if (!under.length) return `No node ends below ${limitText()}${among && ` in any${among}`}.`;
    const named = under.slice(0, 4).map((n) => nodes[n].marked + (ensemble ? ` (${chance(final[n][level()])})` : ""));
    const more = under.length > 4 ? ` and ${under.length - 4} more` : "";
    return `Ending below ${limitText()}${among && `, as a share${among}`}: ${named.join(named.some((name) => name.includes(", ")) ? "; " : ", ")}${more}.`;
  }

  let picked = new Set();
  function toggle(name) {
    if (!picked.delete(place.get(name))) picked.add(place.get(name));
    draw();
  }
  const chips = nodes.map(({ name }) => Object.assign(html("button", { type: "button", title: name }, name), { onclick: () => toggle(name) }));
  const colourWeb = drawWeb(data.web, toggle, (name) => nodes[place.get(name)].marked.slice(name.length));
  const drawPatches = data.patches && explorePatches(data, { scenario, level, limit, chance, standing, ranking });

  function draw() {
    const order = ranking(), chosen = [...picked], { boxes } = scenario();
    byId("threshold-value").textContent = limitText();
    byId("threshold").setAttribute("aria-valuetext", limitText());
    byId("live").textContent = summary(order);
    chips.forEach((chip, node) => chip.setAttribute("aria-pressed", picked.has(node)));
    drawCards("fans", chosen.map(fan), fanChart, 200);
    if (!chosen.length) byId("fans").append(html("p", { class: "note" }, "Choose some nodes above."));
    if (ensemble) drawCards("finals", chosen.map(histogram), histogramChart, 120);
    if (byId("paired")) {
      drawDifferences(chosen);
      byId("downloads-of")?.replaceChildren(` for “${data.titles[byId("scenario").value]}”`);
    }
    colourWeb((name) => [...boxes[place.get(name)], picked.has(place.get(name))]);
    drawTable(order);
    showChoice(byId("scenario"));
    if (ensemble) byId("central").hidden = !scenario().central;
    if (ensemble) byId("orange").hidden = !byId("finals").querySelector(".under");
    if (byId("catch")) byId("catch").hidden = !scenario().catch;
    if (scenario().catch) drawCatch(scenario().catch);
    drawPatches?.();
  }

  // An output that is 0 throughout, such as a catch without fishing, has nothing to show.
  const mostAtRisk = () => ranking().filter((n, rank) => !rank || scenario().bands[n].flat().some(Boolean)).slice(0, FIRST_SHOWN);

  function pick(some) {
    picked = new Set(some);
    draw();
  }

  data.titles.forEach((title, at) => {
    const failed = !data.scenarios[at];
    byId("scenario").append(html("option", { value: at, ...(failed && { disabled: "" }) }, title + (failed ? " (all failed)" : "")));
  });
  const offered = Object.keys(UNITS).filter((key) => key === "relative" || data.scenarios.some((item) => item?.scales[key]));
  byId("units").append(...offered.map((value) => html("option", { value }, UNITS[value])));
  byId("units").value = offered.includes("state") ? "state" : "relative";
  byId("units").parentElement.hidden = offered.length === 1;
  byId("scenario").value = data.shown;
  const comparable = !offered.includes("state") && nodes.every((node) => node.based) && !scenario().log.includes(true);
  byId("axes").value = comparable ? "shared" : "own";
  Object.assign(byId("threshold"), { max: data.levels.length - 1, value: data.level });
  byId("chips").append(...chips);
  byId("picker").hidden = nodes.length === 1;
  byId("controls").oninput = draw;
  byId("pick-risk").onclick = () => pick(mostAtRisk());
  byId("pick-all").onclick = () => pick(ranking());
  byId("pick-none").onclick = () => pick([]);
  byId("search").oninput = ({ target }) =>
    chips.forEach((chip) => (chip.hidden = !chip.textContent.toLowerCase().includes(target.value.trim().toLowerCase())));
  pick(mostAtRisk());
}

async function save(kind) {
  const { texts, files } = await unpack("inputs");
  const href = URL.createObjectURL(new Blob([texts[files[byId("scenario").value][kind]], "\n"], { type: "application/json" }));
  html("a", { href, download: `${kind}.json` }).click();
}

// Paper cannot be clicked.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));

// An older browser keeps the table and figure that need no script.
if (window.DecompressionStream) unpack("data").then((data) => {
  explore(data);
  byId("static").hidden = true;
  byId("explorer").hidden = false;
  // On a narrow screen these scroll, and their middle is where a short food chain or a few patches stand.
  for (const figure of document.querySelectorAll("#web, #map")) figure.scrollLeft = (figure.scrollWidth - figure.clientWidth) / 2;
  if (!byId("downloads")) return;
  byId("downloads").hidden = false;
  for (const button of byId("downloads").querySelectorAll("button")) button.onclick = () => save(button.dataset.kind);
});
