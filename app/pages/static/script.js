// The pages work without this script. With it, a refused upload keeps its file and a progress bar moves smoothly.
"use strict";

async function load(path, options) {
  // Built on the origin, because fetch refuses an address that holds a Basic auth password.
  const response = await fetch(location.origin + path, options);
  if (response.redirected) {
    location.assign(response.url);
    return null;
  }
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

async function upload(event) {
  const form = event.target;
  if (!form.elements.file) return;
  event.preventDefault();
  const button = form.querySelector("button");
  const status = form.querySelector("[role=status]");
  const body = new FormData(form);
  button.disabled = true;
  status.textContent = "Reading the file…";
  try {
    const page = await load(form.getAttribute("action"), { method: "POST", body });
    status.textContent = "";
    if (page) show(page, form, body);
  } catch {
    status.textContent = "The upload failed. If the file has changed, choose it again; else check that the server runs.";
  }
  button.disabled = false;
}

function show(page, form, sent) {
  const fresh = page.querySelector("form[enctype]");
  if (fresh) {
    fresh.elements.file.replaceWith(form.elements.file);
    for (const [name, value] of sent) if (name !== "file") fresh.querySelector(`[name=${name}]`).value = value;
  }
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.querySelector(".refusal, #results")?.scrollIntoView();
}

async function follow() {
  const shown = document.querySelector("#progress");
  if (!shown) return;
  try {
    const page = await load(location.pathname);
    if (!page) return;
    const fresh = page.querySelector("#progress");
    if (!fresh) return location.reload();
    shown.replaceWith(fresh);
  } catch {
    shown.querySelector("p").textContent = "The server is not answering. The job is kept, and this page keeps trying.";
  }
  setTimeout(follow, 700);
}

document.addEventListener("submit", upload);
follow();
