"use strict";
const networks = JSON.parse(document.getElementById("networks").textContent);
const drawing = document.getElementById("network");
const rows = [...document.querySelectorAll("#worklist tbody tr")];
const SIGNS = { positive: "+", negative: "\u2212", declined: "\u00d7" };
const SCALE = 175;

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(drawing.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function drawPerson(person, chosen) {
  const group = add(drawing, "g", { transform: `translate(${SCALE * person.x} ${SCALE * person.y})` });
  add(group, "title", {}, `${person.id}: ${person.status}, chance ${person.chance}`);
  if (chosen) add(group, "circle", { class: "halo", r: 16 });
  if (person.status === "positive") add(group, "rect", { class: "positive", x: -10, y: -10, width: 20, height: 20 });
  else add(group, "circle", { class: person.status, r: 10 });
  if (SIGNS[person.status]) add(group, "text", { class: "sign", y: 5.5 }, SIGNS[person.status]);
  const top = chosen ? 31 : 24;
  add(group, "text", { y: top }, person.id.length > 10 ? `${person.id.slice(0, 4)}\u2026${person.id.slice(-5)}` : person.id);
  if (person.status === "untested") add(group, "text", { y: top + 13, "font-weight": 700 }, person.chance);
}

function show(place) {
  const { people, contacts, hidden } = networks[place];
  rows.forEach((row, other) => row.classList.toggle("chosen", other === place));
  drawing.replaceChildren();
  for (const [first, second] of contacts) {
    const [from, to] = [people[first], people[second]];
    add(drawing, "line", { x1: SCALE * from.x, y1: SCALE * from.y, x2: SCALE * to.x, y2: SCALE * to.y });
  }
  people.forEach((person, number) => drawPerson(person, number === 0));
  document.getElementById("chosen").textContent = people[0].id;
  document.getElementById("described").textContent =
    people.length === 1
      ? `${people[0].id} has no recorded contacts.`
      : `${people[0].id} is in the middle, with their contacts around them, and those people's contacts outside.` +
        (hidden ? ` ${hidden.toLocaleString("en")} more, less likely to be positive, are not drawn.` : "");
}

rows.forEach((row, place) =>
  row.addEventListener("click", () => {
    show(place);
    document.getElementById("around").scrollIntoView({ block: "nearest" });
  }),
);
show(0);
