// Opening files, and the settings that are saved as soon as they change.
const MOST_BYTES = Number(document.body.dataset.mostBytes);

/** The request's body: a line of JSON with `fields` and the files' sizes, and then their bytes. */
async function packed(files, fields = {}) {
  if (files.reduce((total, file) => total + file.size, 0) > MOST_BYTES)
    throw new Error(`That is more than the ${MOST_BYTES / 2 ** 20} MiB that the page takes. Name large files after afeg serve.`);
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
    if (path === "laboratory") return deliver(files, {});
    const { message } = await ask("files", {}, await packed(files));
    await startOver("files", message);
  });
}

let delivery = null;

/** Shows what a laboratory's file would do, or saves it once `fields` confirm that. */
async function deliver(files, fields) {
  const answer = await ask("laboratory", {}, await packed(files, fields));
  if (answer.html) {
    delivery = { files, options: answer.options };
    toast("");
    return showForm(parsed(answer.html).firstElementChild);
  }
  closeForm();
  await afterEntry(answer, null);
}

async function startOver(name, message = "") {
  undoable.length = 0;
  drafts.clear();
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
    confirmEntries(message, entries, null);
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
on("click", "button[data-send]", (button, event) => event.detail > 1 || save(button.dataset.send, { ...button.dataset }));
on("submit", "#laboratory", (form) => {
  const fields = { options: delivery.options, ...Object.fromEntries(new FormData(form)) };
  if (!working) act(() => deliver(delivery.files, fields).catch((error) => showFormError(error.message)));
});
on("change", "[data-showing]", (box) => save("show", { column: box.dataset.showing, use: box.checked }));
on("change", "[data-use]", (box) => save("column", { table: box.dataset.table, column: box.dataset.use, use: box.checked }));
on("change", "#plan input", (input) => {
  const value = input.type === "checkbox" ? input.checked : input.validity.badInput ? "?" : input.value;
  save("plan", { [input.name]: value });
});
on("keydown", "#plan input", (input, event) => event.key === "Enter" && (rowOf(chosen) ?? screenElement).focus());
