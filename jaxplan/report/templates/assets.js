// The table of assets. Only the rows on show are built, so a fleet of thousands opens at once.
"use strict";
const fleet = JSON.parse(document.getElementById("fleet").textContent);
const find = document.getElementById("find");
const more = document.getElementById("more");
const FIRST_ROWS = 25;
const collator = new Intl.Collator("en", { numeric: true });
const firstVisit = (asset) => (asset.underWay ? 0 : (asset.visits[0] ?? fleet.periods.length + 1));
const kind = (asset) => [asset.type, asset.depot].filter(Boolean).join(", ");
const view = { sort: "chance", down: true, rows: FIRST_ROWS };

// Names become text nodes, never markup.
function make(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), className && { className });
  node.append(...children);
  return node;
}

function swatch(code, className) {
  const node = make("i", className);
  node.style.backgroundColor = fleet.colours[code];
  return node;
}

function strip(asset) {
  const cells = [...asset.plan].map((character, t) => {
    const code = character.charCodeAt(0) - "0".charCodeAt(0);
    const why = t < asset.underWay ? ", under way" : asset.fixed.includes(t) ? ", pinned" : "";
    const title = `period ${fleet.periods[t]}: ${fleet.actions[code]}${why}`;
    return Object.assign(swatch(code, why && "fixed"), { title });
  });
  return make("div", cells.length <= 60 ? "strip roomy" : "strip", ...cells);
}

function spark(asset) {
  const heights = asset.spark.length > 1 ? asset.spark : [asset.spark[0], asset.spark[0]];
  const points = heights.map((height, i) => `${i},${100 - height}`).join(" ");
  const last = heights.length - 1;
  const cell = make("td");
  cell.innerHTML = `<svg class="spark" viewBox="0 0 ${last} 100" preserveAspectRatio="none">
    <polygon points="0,100 ${points} ${last},100"/></svg>`;
  return cell;
}

function row(asset) {
  const span = (first) => (asset.duration > 1 ? `${first}-${first + asset.duration - 1}` : `${first}`);
  const visits = [...(asset.underWay ? ["under way"] : []), ...asset.visits.map(span)];
  const causes = [...(asset.underWay ? [""] : []), ...(asset.causes ?? [])];
  const explained = (visit, i) => make("div", "", visit, " ", make("small", "quiet", causes[i]));
  const tiny = asset.chance > 0 && asset.chance < 0.001;
  const chance = asset.chance > 0.999 ? ">99.9%" : tiny ? "<0.1%" : `${(100 * asset.chance).toFixed(1)}%`;
  const cost = asset.cost.toLocaleString("en", { minimumFractionDigits: 2 });
  return make(
    "tr",
    "",
    make("td", "", asset.name, " ", make("span", "quiet", kind(asset))),
    make("td", "", strip(asset)),
    make("td", "", ...(causes.some(Boolean) ? visits.map(explained) : [visits.join(", ") || "none"])),
    ...("left" in asset ? [make("td", "", make("small", "", asset.left))] : []),
    make("td", "number", asset.flights),
    spark(asset),
    make("td", asset.chance >= fleet.nearlySure ? "number doomed" : "number", chance),
    make("td", "number", cost),
  );
}

function order(a, b) {
  if (view.sort === "name") return collator.compare(a.name, b.name);
  return view.sort === "visits" ? firstVisit(a) - firstVisit(b) : a[view.sort] - b[view.sort];
}

function show() {
  const wanted = find.value.trim().toLowerCase();
  const found = fleet.assets.filter((asset) => `${asset.name} ${kind(asset)}`.toLowerCase().includes(wanted));
  const shown = found.sort((a, b) => (view.down ? order(b, a) : order(a, b))).slice(0, view.rows);
  document.querySelector("#assets tbody").replaceChildren(...shown.map(row));
  document.getElementById("count").textContent =
    `Showing ${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
  more.hidden = shown.length === found.length;
  for (const button of document.querySelectorAll("[data-sort]")) {
    const direction = view.down ? "descending" : "ascending";
    button.parentNode.setAttribute("aria-sort", button.dataset.sort === view.sort ? direction : "none");
  }
}

for (const button of document.querySelectorAll("[data-sort]")) {
  button.onclick = () => {
    const sort = button.dataset.sort;
    view.down = sort === view.sort ? !view.down : sort !== "name" && sort !== "visits";
    view.sort = sort;
    show();
  };
}
find.oninput = () => {
  view.rows = FIRST_ROWS;
  show();
};
more.onclick = () => {
  view.rows += 100;
  show();
};
const key = fleet.key.map(([code, name]) => make("span", "", swatch(code), name));
if (fleet.assets.some((asset) => asset.fixed.length)) key.push(make("span", "", swatch(0, "fixed"), "pinned or under way"));
document.getElementById("key").append(...key);
show();
