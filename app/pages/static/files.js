
// Files come from either of two pickers or from a drop. Each keeps its path, since folders may name the classes.
const zone = document.querySelector(".drop");

function choose(files) {
  if (!files.length) return;
  upload.files = files;
  upload.answers.clear();
  const folders = new Set(files.map(([, path]) => (path.includes("/") ? path.split("/")[0] : "")));
  const [folder] = folders;
  const many = `${files.length} files${folders.size === 1 && folder ? ` in ${folder}` : ""}`;
  zone.querySelector("output").textContent = files.length === 1 ? files[0][1] : many;
  zone.closest("form").querySelector(".reply").replaceChildren();
  zone.closest("form").querySelector("[role=status]").textContent = "";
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
