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
  if (chosen) add(group, "circle", { class: "halo", r: 22 });
  if (person.status === "positive") add(group, "rect", { class: "positive", x: -11, y: -11, width: 22, height: 22 });
  else add(group, "circle", { class: person.status, r: person.status === "untested" ? 17 : 11 });
  if (SIGNS[person.status]) add(group, "text", { class: "sign", y: 5.5 }, SIGNS[person.status]);
  else add(group, "text", { class: "chance", y: 4 }, person.brief);
  const label = person.id.length > 10 ? `${person.id.slice(0, 4)}\u2026${person.id.slice(-5)}` : person.id;
  add(group, "text", { y: chosen ? 36 : SIGNS[person.status] ? 25 : 30 }, label);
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
