// The pages work without scripts. With them, a form keeps its files through a question or a refusal.
"use strict";
document.documentElement.classList.add("scripted");

// A page has at most one form with files. `answers` are to the server's questions about the `files` now chosen.
const upload = { files: [], answers: new Map() };

async function load(path, options) {
  // Built on the origin, because fetch refuses an address that holds a Basic auth password.
  const response = await fetch(location.origin + path, { ...options, headers: { Accept: "text/html" } });
  if (response.redirected) {
    location.assign(response.url);
    return null;
  }
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function gather(form, pressed) {
  for (const field of [...form.querySelectorAll(".reply :is(input, select)"), pressed]) {
    if (field?.name && field.value) upload.answers.set(field.name, field.value);
  }
  const body = new FormData(form);
  for (const [name, value] of upload.answers) body.set(name, value);
  body.delete("file");
  for (const [file, path] of upload.files) body.append("file", file, path);
  return body;
}

async function send(event) {
  const form = event.target;
  if (!form.elements.file) return;
  event.preventDefault();
  const status = form.querySelector("[role=status]");
  if (!upload.files.length && "needed" in form.elements.file.dataset) {
    status.textContent = "Choose a file first.";
    return;
  }
  const body = gather(form, event.submitter);
  const buttons = form.querySelectorAll("button");
  for (const button of buttons) button.disabled = true;
  status.textContent = "Working…";
  try {
    const page = await load(form.getAttribute("action"), { method: "POST", body });
    status.textContent = "";
    if (page) show(page, form);
  } catch {
    status.textContent = "Sending failed. If a file has changed, choose it again; else check that the server runs.";
  }
  for (const button of buttons) button.disabled = false;
}

function show(page, form) {
  const reply = page.querySelector(".reply");
  form.querySelector(".reply").replaceChildren(...(reply?.children ?? page.querySelectorAll(".refusal")));
  document.querySelector("#outcome")?.replaceChildren(...(page.querySelector("#outcome")?.children ?? []));
  document.querySelector(".reply > *")?.scrollIntoView({ block: "nearest" });
  document.querySelector("#outcome [role=status]")?.scrollIntoView();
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

document.addEventListener("submit", send);
document.addEventListener("input", (event) => upload.answers.delete(event.target.name));
follow();
