// Opening files, and the settings that are saved as soon as they change.
const MOST_BYTES = Number(document.body.dataset.mostBytes);

/** The request's body: a line of JSON with `fields` and the files' sizes, and then their bytes. */
async function packed(files, fields = {}) {
  if (files.reduce((total, file) => total + file.size, 0) > MOST_BYTES)
    throw new Error(`That is more than the ${MOST_BYTES / 2 ** 20} MiB that the page takes. Name large files when you start afeg.`);
  const contents = await Promise.all(files.map((file) => file.arrayBuffer())).catch(() => {
    throw new Error("That could not be read. If it is a folder, open it and drop the files inside.");
  });
  const sizes = files.map(({ name }, place) => ({ name, size: contents[place].byteLength }));
  return new Blob([JSON.stringify({ ...fields, files: sizes }), "\n", ...contents]);
}

function openFiles(files, path) {
  if (!files.length) return;
  act(async () => {
    toast(`Reading ${files.map((file) => file.name).join(" and ")}\u2026`);
    await upload(path, files, {});
  });
}

let previewed = null;

/** Sends files, and shows the preview if one comes back. They are sent again with the `fields` that confirm it. */
async function upload(path, files, fields) {
  const answer = await ask(path, {}, await packed(files, fields));
  if (answer.html) {
    previewed = { files, options: answer.options };
    toast("");
    return showForm(parsed(answer.html).firstElementChild);
  }
  if (dialog.open) closeForm();
  await (path === "files" ? startOver("files", answer.message) : afterEntry(answer, null));
}

function uploadAgain(form, fields) {
  if (!working) act(() => upload(form.dataset.upload, previewed.files, fields).catch((error) => showFormError(error.message)));
}

/** What the user has made of each line of the preview that holds `control`, if one does. */
function linesAround(control) {
  const preview = control.closest("[data-preview]");
  const choice = (line) => (line.type === "checkbox" ? (line.checked ? "use" : "skip") : line.value);
  return preview ? { rows: Object.fromEntries([...preview.querySelectorAll("[data-line]")].map((line) => [line.dataset.line, choice(line)])) } : {};
}

/** Keeps a laboratory's count of results in step with the ticks. Lines that are not shown count as proposed. */
function countTicks(form) {
  const lines = [...form.querySelectorAll("[data-line]")];
  const now = Object.values(linesAround(form).rows).filter((choice) => choice !== "skip").length;
  const proposed = lines.filter((line) => line.defaultChecked || line.querySelector("[selected]:not([value=skip])")).length;
  const count = Number(byId("ticked").dataset.count) + now - proposed;
  const results = `${count.toLocaleString("en")} result${count === 1 ? "" : "s"}`;
  byId("ticked").textContent = `${results} to save`;
  form.querySelector(".primary").textContent = `Save ${results}`;
}

/** The arrows step through a closed menu, and each step is a change. Only the last is meant: it waits for Enter. */
let stepping = null;

function correctReading(control, stay = true) {
  stepping = null;
  const value = control.type === "checkbox" ? !control.checked : control.value;
  act(async () => {
    try {
      await send("reading", { ...control.dataset, value, reading: byId("columns").dataset.reading });
    } finally {
      await refresh();
      showSavedReading();
    }
    toast("");
    if (stay) byId(control.id)?.focus();
  });
}

function showSavedReading() {
  for (const control of screenElement.querySelectorAll("[data-about][data-sheet]")) {
    if (control.type === "checkbox") control.checked = control.defaultChecked;
    else control.value = control.querySelector("[selected]")?.value;
  }
}

async function startOver(name, message = "") {
  undoable.length = 0;
  if (name !== "files") drafts.clear(); // they were about other people
  wanted.person = "";
  view.name = null;
  go(name);
  await refresh();
  toast(message);
}

function save(path, fields) {
  act(async () => {
    const { message, entries } = await send(path, fields);
    if (path === "demo" || path === "nothing") return startOver("today");
    confirmEntries(message, fields.choice === "replace" ? [] : entries, null); // "Go back" undoes that
    if (path === "decide" || path === "back") view.name = null; // a new screen, from its top
    if (path === "rules") byId("rules").reset(); // to what is saved, once that is shown
    if (path === "order") wanted.person = "";
    await refresh(path === "order" ? { person: null, place: 0, focus: true } : {});
  });
}

const holdsFiles = (event) => event.dataTransfer?.types.includes("Files");
document.addEventListener("dragover", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = false;
});
byId("dropping").addEventListener("dragleave", () => (byId("dropping").hidden = true));
document.addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = true;
  openFiles([...event.dataTransfer.files], view.name === "awaiting" ? "laboratory" : "files");
});
on("click", "[data-choose]", (button) => {
  byId("picker").dataset.path = button.dataset.choose;
  byId("picker").click();
});
on("change", "#picker", (picker) => {
  openFiles([...picker.files], picker.dataset.path);
  picker.value = "";
});

on("submit", "form", (form, event) => event.preventDefault());
on("submit", "form[data-send]", (form) => save(form.dataset.send, Object.fromEntries(new FormData(form))));
on("click", "button[data-send]", (button, event) => event.detail > 1 || save(button.dataset.send, { ...button.dataset, ...linesAround(button) }));
on("submit", "[data-upload]", (form) =>
  uploadAgain(form, { options: previewed.options, ...Object.fromEntries(new FormData(form)), ...linesAround(form) }),
);
on("click", "#ask-again", (button) => uploadAgain(button.form, { options: { afresh: true } }));
on("change", "[data-all]", (box) => {
  for (const line of box.closest("table").querySelectorAll("input[data-line]")) line.checked = box.checked;
});
on("change", "input[data-line]", (line) => {
  const all = line.closest("table").querySelector("[data-all]");
  if (all) all.checked = !line.closest("table").querySelector("input[data-line]:not(:checked)");
});
new ResizeObserver(() => document.body.style.setProperty("--bar", `${byId("bar").offsetHeight}px`)).observe(byId("bar"));
on("change", "#laboratory:has(#ticked)", countTicks);
on("click", "[data-scroll]", (button) => {
  const target = byId(button.dataset.scroll);
  (target.querySelector("[data-first]") ?? target).focus({ preventScroll: true });
  target.scrollIntoView();
});
on("keydown", "#columns select", (menu, event) => {
  if (event.key === "Enter" && stepping?.changed) {
    event.preventDefault();
    correctReading(menu);
  } else if (!event.altKey && !["Enter", " ", "Tab", "Shift", "F4"].includes(event.key)) stepping ??= { changed: false };
});
on("pointerdown", "#columns select", () => stepping?.changed || (stepping = null));
on("focusout", "#columns select", (menu) => (stepping?.changed ? correctReading(menu, false) : (stepping = null)));
on("change", "#columns [data-about]", (control) => (stepping ? (stepping.changed = true) : correctReading(control)));
on("change", "[data-showing]", (box) => save("show", { column: box.dataset.showing, use: box.checked }));
on("change", "[data-use]", (box) => save("column", { table: box.dataset.table, column: box.dataset.use, use: box.checked }));
on("change", "#plan input", (input) => {
  const value = input.type === "checkbox" ? input.checked : input.validity.badInput ? "?" : input.value;
  save("plan", { [input.name]: value });
});
on("keydown", "#plan input", (input, event) => event.key === "Enter" && (rowOf(chosen) ?? screenElement).focus());
