// The food web. web_layout.py has placed it; this draws it once, and returns a function that colours it.

function drawWeb({ size: [width, height], boxHeight, letters, boxes, edges, rows, reach, colours }, toggle, mark) {
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height + 44}`, role: "group", "aria-label": "The food web" });
  const links = edges.map(({ source, target, share, minor }) => {
    const [from, to] = [boxes[source], boxes[target]];
    const arch = from.y === to.y ? 1.6 * boxHeight : 0;
    return svg("path", {
      class: minor ? "link minor" : "link",
      d: `M${from.x},${from.y} Q${(from.x + to.x) / 2},${(from.y + to.y) / 2 - arch} ${to.x},${to.y}`,
      "stroke-width": share === null ? 1.1 : 0.6 + 3 * share,
      "stroke-dasharray": share === null ? "5 3" : "none",
    });
  });
  const nodes = boxes.map(({ name, output, x, y, width: wide }, place) => {
    const whole = [...name], tail = Math.floor(letters / 3);
    const short = whole.length > letters ? [...whole.slice(0, letters - tail - 1), "…", ...whole.slice(-tail)].join("") : name;
    const node = svg(
      "g", { class: "node", tabindex: 0, role: "button" },
      svg("title", {}, name),
      svg("rect", { x: x - wide / 2, y: y - boxHeight / 2, width: wide, height: boxHeight, rx: 6 }),
      svg("text", { x, y: y - 3, "text-anchor": "middle" }, short + mark(output)),
      svg("text", { x, y: y + 12, "text-anchor": "middle" }),
    );
    node.onclick = () => toggle(output);
    node.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      toggle(output);
    };
    for (const kind of ["mouseenter", "focus"]) node.addEventListener(kind, () => pointAt(place));
    for (const kind of ["mouseleave", "blur"]) node.addEventListener(kind, () => picture.classList.remove("pointing"));
    return node;
  });

  function pointAt(place) {
    const near = new Set([place]);
    edges.forEach(({ source, target }, at) => {
      if (links[at].classList.toggle("near", source === place || target === place)) near.add(source).add(target);
    });
    nodes.forEach((node, at) => node.classList.toggle("near", near.has(at)));
    picture.classList.add("pointing");
  }

  picture.append(
    svg("text", { x: 0, y: 10 }, "trophic level"),
    ...rows.map(([y, label]) => svg("text", { x: 0, y: y + 4 }, label)),
    ...colourBar("change", { reach, colours }, width / 2 + 30, height),
  );
  for (const part of [...links, ...nodes]) picture.append(part);
  byId("web").append(picture);
  byId("minor").hidden = !edges.some((edge) => edge.minor);

  return (look) => nodes.forEach((node, place) => {
    const [change, colour, ink, picked] = look(boxes[place].output);
    node.querySelector("rect").setAttribute("fill", colour);
    fill(node, { color: ink, "aria-pressed": picked }, []).lastChild.textContent = change;
  });
}
