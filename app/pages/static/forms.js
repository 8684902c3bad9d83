// The pages work without scripts. With them, a form keeps its files and its fields through a question or a refusal.
"use strict";
document.documentElement.classList.add("scripted");

// A page has at most one form with files. `answered` has the fields that a question about these `files` filled in.
const upload = { files: new Map(), answered: new Set(), refused: false };

async function load(path, options, go = "assign") {
  // Built on the origin, because fetch refuses an address that holds a Basic auth password.
  const response = await fetch(location.origin + path, { ...options, headers: { Accept: "text/html" } });
  if (response.redirected) {
    location[go](response.url);
    return null;
  }
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// A reply repeats the fields that it speaks of. What is given there goes into the form's own field, where it shows.
function ownField(form, name) {
  return [...form.elements].find((field) => field.name === name && field.matches(":not(.reply *, button)"));
}

function answer({ form, name, value }) {
  const field = ownField(form, name);
  if (!field) return;
  if (!field.value) upload.answered.add(field);
  field.value = value;
  summarize();
}

function forgetAnswers() {
  for (const field of upload.answered) field.value = "";
  upload.answered.clear();
  summarize();
}

function gather(form, pressed) {
  const body = new FormData(form);
  for (const { name } of form.querySelectorAll(".reply :is(input, select)")) {
    if (ownField(form, name)) body.set(name, ownField(form, name).value);
  }
  if (pressed?.name) {
    answer(pressed);
    body.set(pressed.name, pressed.value);
  }
  body.delete("file");
  for (const [path, file] of upload.files) body.append("file", file, path);
  return body;
}

async function send(event) {
  const form = event.target;
  if (form.enctype !== "multipart/form-data") return;
  event.preventDefault();
  const status = form.querySelector("[role=status]");
  if (!upload.files.size && form.querySelector("[data-needed]")) {
    status.textContent = "Choose a file first.";
    return;
  }
  const body = gather(form, event.submitter);
  const buttons = form.querySelectorAll("button");
  for (const button of buttons) button.disabled = true;
  status.textContent = "Working…";
  try {
    const page = await load(form.getAttribute("action"), { method: "POST", body });
    // The buttons stay off while the next page loads, so that nothing is sent twice.
    if (!page) return;
    status.textContent = "";
    show(page, form);
  } catch {
    status.textContent = "Sending failed. If a file has changed, choose it again. Otherwise check that the server runs.";
  }
  for (const button of buttons) button.disabled = false;
}

function show(page, form) {
  const reply = form.querySelector(".reply");
  reply.replaceChildren(...(page.querySelector(".reply")?.children ?? page.querySelectorAll(".refusal")));
  for (const field of reply.querySelectorAll("input, select")) field.value = ownField(form, field.name)?.value ?? "";
  upload.refused = true;
  if (!reply.children.length) {
    document.querySelector("#outcome")?.replaceChildren(...(page.querySelector("#outcome")?.children ?? []));
  }
  attend(reply.firstElementChild ?? document.querySelector("#outcome [role=status]"));
}

// The keyboard goes on from the message, as the eye does.
function attend(message) {
  if (!message) return;
  for (let around = message; (around = around.parentElement.closest("details")); ) around.open = true;
  message.tabIndex = -1;
  message.focus();
}

// A closed section says what is set inside it, so that nothing applies unseen.
function summarize() {
  for (const section of document.querySelectorAll("form details:has(> summary > .set)")) {
    const set = [...section.querySelectorAll("input, select")].map(setting).filter(Boolean);
    section.querySelector(".set").textContent = set.join(" · ");
  }
}

function setting(field) {
  const label = field.closest("label");
  if (field.type === "checkbox") return field.checked && label.textContent.trim();
  const value = field.options ? field.selectedIndex > 0 && field.selectedOptions[0].text : field.value;
  return value && `${label.firstChild.textContent.trim()}: ${field.files?.[0].name ?? value}`;
}

// What is ticked and typed in a form with `data-draft` lasts as long as the browser's tab. The options for reading a
// file do not, because the file itself cannot be kept.
const drafted = document.querySelector("form[data-draft]");
const draft = drafted ? JSON.parse(storage()?.getItem(drafted.dataset.draft) ?? "{}") : {};

function storage() {
  try {
    return sessionStorage;
  } catch {
    return null; // The browser is set to keep nothing for this site.
  }
}

function draftFields(within) {
  return within.querySelectorAll(":is(input, select)[name]:not([type=file], [type=hidden], [form], .reading *, .reply *)");
}

function saveDraft() {
  for (const field of draftFields(drafted)) draft[field.name] = field.type === "checkbox" ? field.checked : field.value;
  storage()?.setItem(drafted.dataset.draft, JSON.stringify(draft));
}

function restoreDraft(within) {
  for (const field of draftFields(within)) {
    const kept = draft[field.name];
    const isGone = field.options && ![...field.options].some((option) => option.value === kept);
    if (kept !== undefined && !isGone) field[field.type === "checkbox" ? "checked" : "value"] = kept;
  }
}

async function follow() {
  const shown = document.querySelector("#progress");
  if (!shown) return;
  try {
    // A finished job's page leads on to its model. Replacing it keeps Back from leading there again.
    const page = await load(location.pathname, {}, "replace");
    if (!page) return;
    const fresh = page.querySelector("#progress");
    if (!fresh) return location.reload();
    shown.replaceWith(fresh);
  } catch {
    shown.querySelector("p").textContent = "The server is not answering. The job is kept, and this page keeps trying.";
  }
  setTimeout(follow, 700);
}

// Another version may have begun to serve while the user was in another window.
async function checkServing() {
  const from = document.querySelector("#serving")?.dataset.from;
  const page = from && !document.hidden && (await load(from).catch(() => null));
  for (const id of page ? ["serving", "serving-tag"] : []) {
    const [shown, fresh] = [document, page].map((each) => each.getElementById(id));
    if (shown && fresh && shown.textContent !== fresh.textContent) shown.replaceWith(fresh);
  }
}

function edited({ target }) {
  if (target.matches(".reply *")) answer(target);
  else upload.answered.delete(target);
  for (const copy of target.form?.querySelectorAll(".reply :is(input, select)") ?? []) {
    if (copy !== target && copy.name === target.name) copy.value = target.value;
  }
  if (drafted && target.form === drafted) saveDraft();
  summarize();
}

document.addEventListener("submit", send);
document.addEventListener("input", edited);
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")?.type === "submit") event.preventDefault();
});
document.addEventListener("visibilitychange", checkServing);
window.addEventListener("focus", checkServing);
// A page that Back brings out of the browser's memory would still hold the last upload, and might be out of date.
window.addEventListener("pageshow", (event) => (event.persisted ? location.reload() : summarize()));
// A link to a closed section opens it.
for (const section of document.querySelectorAll("details[id]")) section.open ||= `#${section.id}` === location.hash;
if (drafted) restoreDraft(drafted);
attend(document.querySelector("form [role=alert]"));
follow();
