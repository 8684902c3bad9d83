
// Files come from either of two pickers or from a drop. Each keeps its path, since folders may name the classes.
const zone = document.querySelector(".drop");
const MOST_LISTED = 12;

// A choice adds to those before it. After a refusal it starts afresh, since the files were then most likely wrong.
function choose(files) {
  if (!files.length) return;
  const form = zone.closest("form");
  if (upload.refused) upload.files.clear();
  const again = files.filter(([, path]) => upload.files.has(path));
  for (const [file, path] of files) upload.files.set(path, file);
  changeFiles();
  if (again.length) {
    const which = again.length === 1 ? again[0][1] : `Each of ${again.length} files`;
    form.querySelector("[role=status]").textContent = `${which} replaces an earlier one of the same name.`;
  }
}

function changeFiles() {
  const form = zone.closest("form");
  upload.refused = false;
  forgetAnswers();
  form.querySelector(".reply").replaceChildren();
  form.querySelector("[role=status]").textContent = "";
  zone.querySelector("output").replaceChildren(...chosenEntries().map(([title, paths]) => listEntry(title, paths)));
}

// Each folder is one entry, and so is each loose file unless there are many.
function chosenEntries() {
  const byFolder = Map.groupBy(upload.files.keys(), (path) => path.slice(0, Math.max(path.indexOf("/"), 0)));
  return [...byFolder].flatMap(([folder, paths]) => {
    if (!folder && paths.length <= MOST_LISTED) return paths.map((path) => [path, [path]]);
    return [[`${paths.length} ${paths.length === 1 ? "file" : "files"}${folder && ` in ${folder}`}`, paths]];
  });
}

function listEntry(title, paths) {
  const entry = document.createElement("span");
  const remove = Object.assign(document.createElement("button"), { type: "button", textContent: "Remove" });
  remove.className = "quiet";
  remove.setAttribute("aria-label", `Remove ${title}`);
  remove.addEventListener("click", () => {
    for (const path of paths) upload.files.delete(path);
    changeFiles();
    zone.querySelector("[data-picker]").focus();
  });
  entry.append(title, remove);
  return entry;
}

function takeFrom(picker) {
  choose([...picker.files].map((file) => [file, file.webkitRelativePath || file.name]));
  // Emptied, so that choosing the same file again, as after editing it, is noticed.
  picker.value = "";
}

async function filesUnder(entry) {
  if (entry.isFile) return [[await new Promise((...ends) => entry.file(...ends)), entry.fullPath.slice(1)]];
  const reader = entry.createReader();
  const found = [];
  // A folder's entries come a hundred at a time, until none are left.
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    found.push(...(await Promise.all(some.map(filesUnder))));
  }
  return found.flat();
}

async function drop(event) {
  if (event.target.type === "file") return;
  event.preventDefault();
  zone.classList.remove("over");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesUnder(entry) : [[file, file.name]];
  });
  choose((await Promise.all(found)).flat());
}

if (zone) {
  zone.addEventListener("change", (event) => takeFrom(event.target));
  zone.addEventListener("click", ({ target }) => target.dataset.picker && zone.querySelector(target.dataset.picker).click());
  // The whole page takes a drop: one that just missed would make the browser leave it.
  document.addEventListener("dragover", (event) => (event.preventDefault(), zone.classList.add("over")));
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", drop);
}
