// The forms about people. One that is closed unsaved is kept, and comes back as it was left.
const dialog = byId("dialog");
const drafts = new Map();
let openDraft = null;

const namedRows = () => [...dialog.querySelectorAll("[data-row]")];
const isBlank = (row) => [...row.querySelectorAll("[name]")].every((field) => !field.value);
const element = (tag, properties = {}, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};

async function openForm(kind, query = {}) {
  const key = JSON.stringify([kind, query]);
  const kept = drafts.get(key);
  const form = kept ?? parsed((await ask("form", { kind, ...query })).html).firstElementChild;
  if (document.activeElement === byId("find")) return;
  openDraft = { key, kind, query };
  if (kept) toast("");
  showForm(form);
  byId("discard").hidden = !kept;
  if (kind === "naming" && !kept) addNamedRow();
  if (kind === "merger" && !kept) await findOthers(byId("merge-search"));
  showRelevant();
}

function showForm(form) {
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
  (form.querySelector("[data-first], [name=status]:checked") ?? form.querySelector("input:not([type=hidden]):enabled"))?.focus();
}

function closeForm() {
  drafts.delete(openDraft?.key);
  openDraft = null;
  dialog.close();
}

function addNamedRow() {
  byId("named-rows").append(byId("named-row").content.cloneNode(true));
  numberNamedRows();
  namedRows().at(-1).querySelector("input").focus();
}

function numberNamedRows() {
  namedRows().forEach((row, place) => (row.querySelector("legend").textContent = `Person ${place + 1}`));
}

/** A field named "person.age" goes to `person: { age }`. */
function valuesIn(scope) {
  const values = { person: {}, contact: {} };
  for (const field of scope.querySelectorAll("[name]:enabled")) {
    if (field.type === "radio" && !field.checked) continue;
    if (!scope.matches("[data-row]") && field.closest("[data-row]")) continue;
    const [, table, column] = field.name.match(/^(person|contact)\.(.*)$/s) ?? [];
    if (table) values[table][column] = field.value;
    else values[field.name] = field.value;
  }
  return values;
}

function showRelevant() {
  const status = dialog.querySelector("[name=status]:checked")?.value;
  for (const part of dialog.querySelectorAll("[data-for]")) part.hidden = part.disabled = !part.dataset.for.split(",").includes(status);
}

/** Says when an id belongs to someone already, so that what is typed goes to their record. */
async function recognise(input) {
  const typed = input.value.trim();
  const { people } = await ask("find", { text: typed }).catch(() => ({ people: [] }));
  if (input.value.trim() !== typed) return;
  const known = people.find((person) => person.id.toLowerCase() === typed.toLowerCase());
  const row = input.closest(".named");
  row.querySelector(".known").textContent = known ? `${known.who} is already known (${known.status}), so what you fill in goes to their record.` : "";
}

async function findOthers(input) {
  const text = input.value.trim();
  const { people } = await ask("find", { text }).catch(() => ({ people: [] }));
  if (input.value.trim() !== text || !input.isConnected) return;
  const others = people.filter((person) => person.id !== input.form.elements.id.value);
  const choices = others.map(({ id, who, details, status }) =>
    element("label", {}, element("input", { type: "radio", name: "other", value: id }), ` ${[who, details, status].filter(Boolean).join(", ")}`),
  );
  byId("merge-matches").replaceChildren(...(choices.length ? choices : [text ? "Nobody else matches." : "Type above to find them."]));
}

/** Each stays until it is ticked or its field is changed, so that pressing Enter again cannot wave it through. */
function showDoubts(doubts, rows) {
  for (const doubt of dialog.querySelectorAll(".query:not(:has(:checked))")) doubt.remove();
  for (const { key, row, text, keep, others } of doubts) {
    const buttons = others.map(([label, name, value]) => {
      const button = element("button", { type: "button" }, label);
      Object.assign(button.dataset, { fill: name, value });
      return button;
    });
    const box = element("label", {}, element("input", { type: "checkbox", value: key }), ` ${keep}`);
    rows[row].querySelector(".doubts").append(element("div", { className: "query caution tools" }, element("p", {}, text), ...buttons, box));
  }
  dialog.querySelector(".query input:not(:checked)")?.focus();
}

async function saveForm(form) {
  const rows = namedRows().filter((row) => !isBlank(row));
  const confirmed = [...form.querySelectorAll(".query :checked")].map((box) => box.value);
  const values = { ...valuesIn(form), people: rows.map(valuesIn), confirmed };
  let answer;
  try {
    answer = await send(form.dataset.path, values);
  } catch (error) {
    const doubts = error.doubts ?? [];
    showFormError(doubts.length ? "Not saved yet. Answer the question above." : error.message);
    byId("discard").hidden = false;
    return showDoubts(doubts, rows.length ? rows : [form]);
  }
  closeForm();
  if (values.namer === wanted.person) wanted.person = ""; // those whom they named are next
  const person = answer.person ?? values.namer ?? values.id ?? form.elements.person?.value;
  await afterEntry(answer, person, ["positive", "known case"].includes(values.status), { reveal: !!answer.person });
}

function showFormError(text) {
  Object.assign(byId("form-error"), { hidden: false, textContent: text }); // what was typed stays
}

on("click", "[data-form]", (button) => {
  const person = button.dataset.about ?? button.closest(".person")?.dataset.person;
  act(() => openForm(button.dataset.form, person === undefined ? {} : { person }));
});
on("input", "#dialog form", (form) => openDraft && drafts.set(openDraft.key, form));
on("input", ".named [data-id]", recognise);
on("input", "#merge-search", findOthers);
on("change", "#outcome", showRelevant);
on("click", "#another", addNamedRow);
on("click", "#not-now", () => dialog.close());
on("click", "#discard", () => {
  const { key, kind, query } = openDraft;
  drafts.delete(key);
  act(() => openForm(kind, query));
});
on("click", "#nobody", (button) =>
  act(async () => {
    if (!namedRows().every(isBlank)) return showFormError("Someone is filled in above. Save them, or remove them first.");
    const answer = await send("interview", { person: button.dataset.person }).catch((error) => showFormError(error.message));
    if (!answer) return;
    closeForm();
    await afterEntry(answer, button.dataset.person);
  }),
);
on("click", "[data-fill]", (button) => {
  const field = [...button.closest(".named").elements].find((field) => field.name === button.dataset.fill);
  field.value = button.dataset.value;
  button.closest(".query").remove();
  if (!dialog.querySelector(".query")) showFormError("Not saved yet. Check the form, and save it.");
  field.dispatchEvent(new Event("input", { bubbles: true }));
  field.focus();
});
on("click", "[data-remove]", (button) => {
  button.closest(".named").remove();
  if (!namedRows().length) return addNamedRow();
  numberNamedRows();
  byId("another").focus();
});
on("keydown", ".named select", (select, event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  select.form.requestSubmit();
});
on("submit", "form[data-path]", (form) => working || act(() => saveForm(form)));
dialog.addEventListener("close", () => {
  if (dialog.open) return;
  if (drafts.has(openDraft?.key)) toast("Not saved yet. What you typed is kept until you open that form again.");
  openDraft = null;
  if (!isBusyElsewhere()) rowOf(chosen)?.focus({ preventScroll: true });
});
addEventListener("beforeunload", (event) => (drafts.size || unsavedRules()) && event.preventDefault());
