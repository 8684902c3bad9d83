
// A curve's plot is fetched when it is opened.
async function draw(event) {
  const place = event.target.open && event.target.querySelector(":scope > .drawing[data-from]");
  if (!place) return;
  place.textContent = "Drawing…";
  try {
    const page = await load(place.dataset.from);
    place.replaceWith(page.querySelector(".drawing, .refusal"));
  } catch {
    place.textContent = "The plot could not be fetched. Check that the server runs.";
  }
}

// A curve that is picked in the scores plot, or by name, joins the list, where it can be excluded or relabelled.
async function fetchCard(query) {
  const list = document.querySelector("#picked");
  const page = await load(`${list.dataset.from}&${query}`).catch(() => null);
  const fresh = page?.querySelector(".curve");
  const failure = page?.querySelector(".refusal")?.textContent ?? "The server is not answering.";
  document.querySelector("#found").textContent = fresh ? "" : failure;
  if (!fresh) return null;
  const card = document.getElementById(fresh.id) ?? list.appendChild(fresh);
  list.hidden = !list.querySelector(".curve");
  restoreDraft(card);
  return card;
}

async function pick(query, row) {
  const card = document.getElementById(`curve-${row}`) ?? (await fetchCard(query));
  if (!card) return;
  for (const other of document.querySelectorAll(".picked")) other.classList.remove("picked");
  document.querySelector(`.scores [data-row="${card.dataset.row}"]`)?.classList.add("picked");
  card.classList.add("picked");
  card.querySelector("details").open = true;
  card.querySelector("summary").focus();
}

document.addEventListener("toggle", draw, true);
document.querySelector(".scores")?.addEventListener("click", (event) => {
  const row = event.target.closest("a")?.dataset.row;
  if (!row) return;
  event.preventDefault();
  pick(`row=${row}`, row);
});
document.querySelector("#find")?.addEventListener("submit", (event) => {
  event.preventDefault();
  pick(`called=${encodeURIComponent(event.target.elements.called.value)}`);
});
document.addEventListener("change", ({ target }) => {
  if (!target.matches(".remedies select")) return;
  target.parentElement.querySelector("input").checked = true;
  saveDraft();
});
// Curves that were picked and corrected before a reload join the list again.
for (const [name, given] of Object.entries(draft)) {
  const row = name.match(/^(?:exclude|relabel|measured)-(\d+)$/)?.[1];
  if (row && given && !drafted.elements[name]) fetchCard(`row=${row}`);
}
